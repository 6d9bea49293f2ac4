"""A real set of validators, on real distances, with real outages and a load."""

import pytest

import amends
from tests.devnet.scenario.samples import REAL, needs_real_data


@needs_real_data
@pytest.mark.parametrize(("engine", "heights"), [("fast", 400), ("full", 3)])
def test_the_celestia_set_runs_on_aws_regions_with_recorded_outages(engine, heights, tmp_path):
    scenario = {
        "heights": heights,
        "validators": REAL / "celestia-testnet-validators.json",
        "network": {
            "latency": "aws",
            "regions": {"eu-central-1": 6, "us-east-1": 3, "ap-east-1": 1},
        },
        "load": {"rate": 50},
        "fault": [{"kind": "outages", "file": REAL / "server-outages.json", "fit": "100s"}],
    }
    with pytest.warns(amends.InputWarning) as caught:
        run = amends.simulate(scenario, engine=engine)
    assert any("131 of its 231 nodes" in str(each.message) for each in caught)
    summary = run.summary()
    assert (summary["failure"], summary["heights"], summary["engine"]) == (None, heights, engine)
    assert sum(each["power"] for each in summary["validators"]) == 367_767_574
    assert 100 < summary["latency_ms"]["p50"] < 1000
    assert any(each["excluded"] for each in summary["validators"]) == (heights > 4)
    run.write(tmp_path)
    assert "762CBA61…29EB" in (tmp_path / "report.html").read_text()
