import csv
import json
import os

import pytest

from devnet.record.history import MISSED_VOTE
from devnet.scenario.library import BUNDLED, opening_line
from devnet.virtual.engines import check_engine
from devnet.virtual.simulator.simulation import simulate
from tests.processes import amends, error_of
from tests.simulated import fault, load_scenario, scenario, simulation, split


def test_the_same_scenario_and_seed_give_the_same_bytes_in_separate_processes():
    first, second, other = (
        amends(
            "sim", "lossy", "--seed", seed, "--json", env={**os.environ, "PYTHONHASHSEED": salt}
        ).stdout
        for seed, salt in ((7, "1"), (7, "2"), (8, "1"))
    )
    assert first == second
    assert json.loads(first)["hash"] != json.loads(other)["hash"]


@pytest.mark.parametrize(
    ("name", "out", "returns"),
    [
        ("recovery", ["node3"], True),
        ("paper", ["node5", "node6"], False),
        ("withhold", ["node5", "node6"], False),
        ("flap", ["node5", "node6"], False),
        ("equivocate", ["node3"], True),
        ("censor", [], True),
        ("newcomer", [], True),
        ("whitewash", ["node3", "fresh3"], False),
        ("partition", None, True),
        ("lossy", None, True),
    ],
)
def test_each_bundled_scenario_shows_what_its_opening_line_says(name, out, returns):
    scenario = load_scenario(name)
    assert (len(BUNDLED), scenario.check(), opening_line(name)[-1]) == (12, [], ".")
    summary = simulate(scenario, 1).summary()
    assert (summary.failure, summary.heights) == (None, scenario.heights)
    assert out in (None, [each.name for each in summary.validators if each.excluded])
    assert returns == all(back for each in summary.validators for _, back in each.excluded)


def test_in_wan_the_distant_validator_misses_nothing_and_is_the_only_one_to_cost_time():
    run = simulate(load_scenario("wan"), 1)
    assert max(run.history.marks) < MISSED_VOTE
    assert run.costs.culprits() == [6]
    assert all(each.validator == 6 and "owed" in each.cause for each in run.history.exclusions)


@pytest.mark.parametrize(
    ("faults", "is_lost"),
    [
        ([split([0, 1], [2, 3])], True),
        ([fault("mute", 0), split([1], [2, 3])], True),
        ([fault("withhold", 0, 1, 2, 3)], False),
    ],
)
def test_a_stall_is_called_a_lost_quorum_only_where_the_faults_show_that(faults, is_lost):
    failure = simulation(*faults, timeouts={"propose": "20s"}).run().failure
    assert ("no block came" in failure, "quorum is lost" in failure) == (True, is_lost)


def test_the_checks_on_progress_fail_a_run_whose_links_are_too_slow_for_its_timeouts():
    sim = simulation(check_progress=True, network={"delay": "2s"})
    assert "lost its turn at height 1, round 0" in sim.run().failure


def test_a_lost_quorum_ends_with_a_warning_a_message_and_status_1(tmp_path):
    path = tmp_path / "lost.toml"
    path.write_text('heights = 9\n[[fault]]\nkind = "crash"\nnodes = ["node0", "node1"]\nfrom = 3')
    result = amends("sim", path, "--json", "--out", tmp_path / "out", status=1)
    warning, error = result.stderr.splitlines()
    assert "tolerates 1" in warning
    assert "quorum is lost" in error
    assert json.loads(result.stdout)["heights"] == 2


def test_out_holds_the_summary_and_the_ledger(tmp_path):
    printed = amends("sim", "paper", "--json", "--out", tmp_path).stdout
    assert (tmp_path / "summary.json").read_text() == printed
    rows = list(csv.DictReader((tmp_path / "reputation.csv").read_text().splitlines()))
    assert "".join(row["outcome"] for row in rows if row["validator"] == "node6") == "1001111"


def test_compare_gives_means_and_spread_for_each_policy_and_each_swept_value(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text('heights = 40\n[[fault]]\nkind = "crash"\nnodes = ["node3"]')
    arguments = ("--policies", "adaptive,round-robin", "--sweep", "window=6,12", "--seeds", 2)
    entries = json.loads(amends("compare", path, *arguments, "--json").stdout)["policies"]
    assert [(each["policy"], each["setting"]) for each in entries] == [
        (policy, f"window={window}") for policy in ("adaptive", "round-robin") for window in (6, 12)
    ]
    ours, plain = entries[1], entries[3]
    assert ours["wasted_rounds"] <= 1
    assert plain["spread"]["wasted_rounds"] == {"stdev": 0, "min": 10, "max": 10}
    assert ours["blocks_per_second"] > plain["blocks_per_second"]
    assert plain["fairness"] == pytest.approx(40**2 / (3 * (20**2 + 2 * 10**2)))
    assert "did you mean alpha" in error_of("compare", path, "--sweep", "alfa=1,2")


@pytest.mark.parametrize(
    ("engine", "keys", "is_warned"),
    [
        ("full", {}, True),
        ("fast", {}, False),
        ("full", {"heights": 300}, False),
        ("full", {"topology": "ring"}, False),
    ],
)
def test_a_very_long_run_points_to_the_fast_engine_if_that_can_take_it(engine, keys, is_warned):
    warnings = []
    check_engine(engine, scenario(**{"nodes": 100, "heights": 3000, **keys}), warnings.append)
    assert ["--engine fast" in each for each in warnings] == [True] * is_warned
