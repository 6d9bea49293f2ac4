import pytest

from devnet.virtual.engines import run_on
from tests.simulated import fault, scenario


@pytest.mark.parametrize("engine", ["full", "fast"])
def test_only_the_wait_after_an_outage_counts(engine):
    outage = {"kind": "outages", "down": {"node3": "2s for 10s"}}
    run = run_on(engine, scenario(outage, heights=80, policy="adaptive"), 1)
    (span,), (exclusion,) = run.spans, run.history.exclusions
    assert span.first_height <= exclusion.out_height < span.end_height < exclusion.back_height
    waited, down = exclusion.back_height - span.end_height, span.end_height - span.first_height
    assert run.honest_excluded_share() == waited / (4 * 80 - down)


def test_an_outage_that_outlasts_the_run_and_one_that_never_comes_count_for_nothing():
    outages = {"kind": "outages", "down": {"node3": "2s for 1h", "node2": "2h for 1s"}}
    run = run_on("fast", scenario(outages, heights=60, policy="adaptive"), 1)
    assert run.heights_out()[3] > 30
    assert run.honest_excluded_share() == 0


@pytest.mark.parametrize(
    ("faults", "honest"),
    [
        ([fault("flaky", 0, 1, 2), fault("withhold", 3)], [0, 1, 2]),
        ([fault("flaky", 0, 1, 2, 3), fault("withhold", 3)], [0, 1, 2]),
        ([fault("flaky", 0, 1, 2, 3)], [0, 1, 2, 3]),
        ([fault("flaky", 0), fault("withhold", 3)], [1, 2]),
        ([fault("slow", 0, 1, 2, 3)], [0, 1, 2, 3]),
    ],
)
def test_an_attacker_among_flaky_validators_is_not_honest(faults, honest):
    assert scenario(*faults).honest() == honest
