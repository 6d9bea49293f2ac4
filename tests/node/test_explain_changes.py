"""What `explain` says of validators that join, leave and return."""

import pytest

from consensus.reputation.policies import POLICIES
from node.api.explain import explain
from tests.simulated import fault, simulation

CHANGES = [
    {"at": 30, "validator": "carol", "power": 1},
    {"at": 30, "validator": "node3", "power": 0},
    {"at": 38, "validator": "node3", "power": 1},
    {"at": 38, "validator": "node0", "power": 2},
]


def explainer(policy):
    sim = simulation(fault("withhold", 3), heights=42, change=CHANGES, policy=policy)
    machine, states = sim.world.machines["node0"], []
    for height in range(1, 43):
        sim.run_until(lambda height=height: machine.height == height)
        states.append(machine.engine.chain.state)
    return lambda validator, height: explain(sim.world.genesis, states[:height], validator, ())


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_explains_a_newcomer_a_leaver_and_a_return(policy):
    at = explainer(policy)
    newcomer, leaver = at(4, 29), at(3, 35)
    assert "It joins at height 30." in newcomer.sentences
    assert any("a newcomer" in each for each in newcomer.sentences)
    assert newcomer.good_heights_needed in (0, 1)
    assert (leaver.label, leaver.power, leaver.good_heights_needed) == ("absent", 0, None)
    assert "has no power" in leaver.sentences[0]
    assert not any("propose again" in each for each in leaver.sentences)
    assert "It returned at height 38, with the record that it had left." in at(3, 42).sentences
    assert "Its power is 2 from height 38." in at(0, 42).sentences


def test_a_leaver_is_told_that_its_debt_waits_for_it():
    leaver = explainer("restitution")(3, 36)
    assert leaver.debt.owed_ms > 0
    assert "It pays nothing while it is away." in leaver.sentences
