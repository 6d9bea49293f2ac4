"""Validators that join and leave, among engines in virtual time."""

import pytest

from consensus.chain.messages import PRECOMMIT, PREVOTE, Evidence, Proposal, Vote, signed_bytes
from consensus.codec import encode
from consensus.events import FrameReceived
from consensus.gossip.frames import EvidenceFrame, ProposalFrame, VotesFrame
from consensus.reputation.policies import POLICIES
from tests.simulated import blocks, fault, finish, simulation, submit

JITTERY = {"delay": "20ms", "jitter": "15ms"}


def change(at, index, power):
    return {"at": at, "validator": f"node{index}", "power": power}


def replacing_all(first=10, apart=10):
    swaps = [(first + apart * old, old) for old in range(4)]
    return [each for at, old in swaps for each in (change(at, old + 4, 1), change(at, old, 0))]


def sets_of(sim):
    chains = [machine.engine.chain for machine in sim.world.machines.values() if machine.engine]
    return {chain.powers.each for chain in chains}


def signed(sim, message):
    key = sim.world.machines[f"node{message.validator}"].key
    signature = key.sign(signed_bytes(message, sim.world.genesis.hash))
    return type(message)(*[getattr(message, f) for f in message.__struct_fields__[:-1]], signature)


def hear(sim, name, peer, frame):
    sim.world.deliver(sim.world.machines[name], FrameReceived(peer, encode(frame)))


@pytest.mark.parametrize("policy", POLICIES)
def test_every_first_validator_is_replaced_on_time_and_no_round_fails(policy):
    sim = simulation(heights=60, change=replacing_all(), policy=policy, check_progress=True)
    history = finish(sim).history
    assert [height for height, _ in history.changes] == [10, 10, 20, 20, 30, 30, 40, 40]
    assert set(history.proposers[39:]) == {4, 5, 6, 7}
    assert (history.failed_rounds, sim.world.dropped_links) == (0, [])
    assert sets_of(sim) == {(0, 0, 0, 0, 1, 1, 1, 1)}


def test_a_node_that_was_down_throughout_catches_up_from_strangers_and_is_needed():
    """Those it knows have gone for good, and the chain then waits for its vote."""
    changes = [*replacing_all()[:-1], change(250, 3, 5)]
    gone = [fault("crash", old, start=15 + 10 * old) for old in range(3)]
    down = fault("crash", 3, until=250)
    sim = simulation(down, *gone, heights=260, change=changes, block_interval="0ms")
    finish(sim)
    assert len(blocks(sim, "node3")) >= 260
    assert sets_of(sim) == {(0, 0, 0, 5, 1, 1, 1, 1)}
    assert sim.world.dropped_links == []


def test_an_observer_follows_and_passes_transactions_on_and_signs_nothing():
    sim = simulation(heights=30, change=[change(30, 4, 1)], topology="line")
    sim.run_until(lambda: sim.height == 3)
    submit(sim, "node4", b"from=an observer")
    sim.run_until(lambda: sim.world.machines["node4"].height == 20)
    assert b"from=an observer" in [
        tx for block in blocks(sim, "node4") for tx in block.transactions
    ]
    assert sim.world.machines["node4"].record.height == 0


VICTIMS = {"a stayer": [1], "the leaver": [0], "the newcomer": [4], "all": [0, 1, 2, 4]}


@pytest.mark.parametrize("who", VICTIMS)
def test_a_crash_at_each_write_and_send_around_a_change_leaves_all_with_the_same_set(who):
    """With node3 down, every other validator is needed for each approval and each block."""
    changes, heights_hit = [change(6, 4, 1), change(6, 0, 0)], set()
    for steps in range(1000):
        sim = simulation(fault("crash", 3), heights=9, change=changes, policy="restitution")
        world = sim.world
        victims = [world.machines[f"node{index}"] for index in VICTIMS[who]]
        trigger = victims[-1] if who != "all" else victims[1]
        trigger.steps_to_crash = steps
        sim.run_until(lambda sim=sim, trigger=trigger: trigger.core is None or sim.height > 7)
        if trigger.core:
            break
        heights_hit.add(sim.height)
        for machine in (each for each in victims if each.core):
            world.kill(machine)
        for machine in victims:
            world.boot(machine)
        sim.run_until(lambda sim=sim: sim.height >= 14)
        finish(sim)
        assert sets_of(sim) == {(0, 1, 1, 1, 1)}, steps
    assert heights_hit >= set(range(1, 7))


@pytest.mark.parametrize("seed", range(3))
def test_equivocation_at_a_leavers_last_height_is_committed_and_awaits_its_return(seed):
    liar = fault("equivocate", 0, start=9, until=10)
    changes = [change(10, 0, 0), change(400, 0, 1)]
    keys = {"policy": "restitution", "topology": "ring", "block_interval": "0ms"}
    sim = simulation(liar, heights=420, change=changes, network=JITTERY, seed=seed, **keys)
    history = finish(sim).history
    offences = {each.offence: b.height for b in blocks(sim, "node1") for each in b.evidence}
    assert offences[9, 0] >= 10
    assert 0 not in history.proposers[9:]


def test_one_with_no_power_at_a_height_is_not_counted_nor_accused_and_loses_its_link():
    sim = simulation(heights=20, change=[change(6, 0, 0), change(15, 4, 1)])
    sim.run_until(lambda: sim.world.machines["node1"].height == 10)
    block = blocks(sim, "node1")[-1]
    for outsider in (0, 4):
        votes = [signed(sim, Vote(PREVOTE, 11, 0, each * 32, outsider)) for each in (b"a", b"b")]
        for frame in (
            VotesFrame(votes[:1]),
            VotesFrame((signed(sim, Vote(PRECOMMIT, 10, 0, block.hash, outsider)),)),
            EvidenceFrame(Evidence.of(*votes)),
            ProposalFrame(signed(sim, Proposal(10, 0, block.hash, -1, outsider)), block, ()),
        ):
            sim.world.dropped_links.clear()
            hear(sim, "node1", outsider, frame)
            assert f"no validator {outsider} at height" in sim.world.dropped_links[0][2]
    assert finish(sim).history.failed_rounds == 0
    assert not any(block.evidence for block in blocks(sim, "node1"))


def test_validators_that_have_left_cannot_make_a_node_think_that_it_is_behind():
    sim = simulation(heights=60, change=replacing_all())
    sim.run_until(lambda: sim.height == 50)
    for old in range(4):
        hear(sim, "node5", old, VotesFrame((signed(sim, Vote(PREVOTE, 9999, 0, b"a" * 32, old)),)))
    assert sim.world.machines["node5"].engine.heights_behind == 0


def test_a_crowd_of_liars_that_has_left_costs_no_honest_proposer_its_turn():
    crowd = range(4, 14)
    changes = [each for n in crowd for each in (change(50, n, 1), change(50, n, 0))]
    liars = fault("cunning", *crowd, start=45, plan=7)
    network = {"delay": "50ms"}
    sim = simulation(liars, heights=75, change=changes, network=network, check_progress=True)
    assert finish(sim).history.failed_rounds == 0
