import pytest

from consensus.errors import InputError
from devnet.scenario.library import scenario_as_toml
from tests.simulated import fault, parse_scenario, passes, scenario


def change(at, name, power, **keys):
    return {"at": at, "validator": name, "power": power, **keys}


def test_newcomers_are_numbered_as_they_join_whatever_the_order_in_the_file():
    read = scenario(change=[change(15, "late", 2), change(8, "early", 3), change(9, "node0", 0)])
    assert read.names[4:] == ["early", "late"]
    assert (read.nodes, read.powers.each) == (4, (1, 1, 1, 1, 0, 0))
    assert read.plan.powers[-1].each == (0, 1, 1, 1, 3, 2)
    assert parse_scenario(scenario_as_toml(read), "printed") == read


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([change(21, "new", 1)], "change 1: at (21) is past the last height"),
        ([change(9, "nod3", 0)], "no validator 'nod3' to remove; did you mean node3?"),
        ([change(9, "node1", 1)], "has the power 1 by then already"),
        ([change(9, "NODE1", 1)], "two validators are called"),
        ([change(9, "a b", 1)], "cannot be a name"),
        ([change(9, "node1", -1)], "change 1, power"),
        ([change(9, "new", 2**60)], "the powers add up to"),
        ([change(9, "node1", 2, region="x")], "only a newcomer takes one"),
        ([change(9, f"node{each}", 0) for each in range(4)], "change 4: node3 is the last"),
        ([change(9, f"new{each}", 1) for each in range(253)], "change 253: a chain has at most"),
        ([{"at": 9, "name": "new", "power": 1}], "unknown key 'name'"),
    ],
)
def test_an_impossible_change_is_refused_with_its_number_and_the_cause(changes, cause):
    with pytest.raises(InputError) as refusal:
        scenario(change=changes)
    assert cause in str(refusal.value)


def test_a_change_that_would_cost_the_running_nodes_their_quorum_is_warned_of():
    down = fault("crash", 3)
    assert scenario(down, change=[change(9, "new", 1)]).check() == []
    (warning,) = scenario(down, change=[change(9, "node0", 0)]).check()
    assert warning.startswith("at height 9, faults are on at 1 of 3 nodes")
    gone = [fault("crash", 0, start=15), fault("crash", 1, start=15)]
    assert scenario(*gone, change=[change(9, "node0", 0), change(9, "new", 1)]).check() == []


def test_a_change_too_early_to_be_approved_is_warned_of_and_comes_when_the_warning_says():
    changes = [change(1, "new", 1), change(1, "node0", 0)]
    assert "comes at height 4 at the soonest" in scenario(change=changes).check()[0]
    assert [height for height, _ in passes(change=changes).history.changes] == [4, 6]


def test_a_policy_that_takes_no_changes_is_warned_of_and_runs_without_them(monkeypatch):
    for policy in ("RoundRobinPolicy", "BuiltIn"):
        monkeypatch.delattr(f"consensus.reputation.policies.{policy}.change_powers")
    keys = {"policy": "round-robin", "change": [change(9, "new", 1)]}
    assert "has no method change_powers" in scenario(**keys).check()[0]
    assert passes(**keys).history.blocks == [5, 5, 5, 5, 0]


def test_a_newcomer_has_its_own_region_or_a_drawn_one_and_moves_nobody():
    network = {"latency": "aws", "regions": {"eu-west-1": 1, "us-east-2": 1}}
    changes = [change(9, "far", 9, region="AP-northeast-1"), change(9, "any", 5)]
    *first, far, drawn = scenario(network=network, change=changes).regions()
    assert first == scenario(network=network).regions()
    assert (far, drawn in network["regions"]) == ("ap-northeast-1", True)
