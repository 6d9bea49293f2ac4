"""Approvals in precommits that reach the chain only after their height is settled."""

import pytest
from msgspec.structs import replace

from consensus.chain.messages import PREVOTE
from consensus.errors import Rejected
from consensus.gossip.frames import BlocksFrame, VotesFrame
from consensus.limits import EVIDENCE_MAX_AGE_HEIGHTS, MAX_OPEN_APPROVALS, SETTLEMENT_HEIGHTS
from tests.chains import Subject
from tests.consensus.chain.test_changes import Changing
from tests.consensus.test_changes import change
from tests.simulated import fault, finish, simulation


def withheld(forge, change, validator=3):
    """An approval that no block carries while its height is unsettled."""
    block = forge.commit(voters=[0, 1, 2]).block
    for _ in range(SETTLEMENT_HEIGHTS):
        forge.commit(voters=[0, 1, 2])
    return forge.approval(validator, change, block.height, block.hash)


def carrying(forge, *late):
    return forge.block(precommits=(*late, *forge.updates[-1].decided.commit))


def assert_refused(forge, late, reason="no recent block"):
    with pytest.raises(Rejected, match=reason):
        forge.chain.check(carrying(forge, late))


# At 370 ms each vote comes after the last block that could credit it is made, but not committed.
@pytest.mark.parametrize("delay", ["370ms", "900ms"])
def test_a_validator_cannot_block_its_removal_by_making_a_distant_ones_votes_needless(delay):
    distant = fault("slow", 3, delay=delay, direction="out")
    keys = {"block_interval": "100ms", "network": {"delay": "20ms"}}
    sim = simulation(distant, heights=48, change=[change(45, 0, 0)], **keys)
    sim.world.machines["node0"].engine.approver.add = lambda *_: None
    assert finish(sim).history.powers == [0, 1, 1, 1]
    assert sim.world.dropped_links == []


def test_a_late_approval_counts_once_and_earns_no_credit():
    forge = Changing(policy="carousel")
    late = withheld(forge, forge.change(4, 1))
    forge.grow(block=carrying(forge, late))
    assert forge.open == [(3, 1)]
    assert not forge.chain.state.ledger.standings[3].eligible
    assert_refused(forge, late)


def test_it_must_be_a_signed_precommit_for_a_possible_change_and_not_too_old():
    forge = Changing()
    late = withheld(forge, forge.change(4, 1))
    assert_refused(forge, replace(late, change=forge.change(4, 2)), "signature")
    assert_refused(forge, forge.sign(replace(late, step=PREVOTE)), "prevote")
    assert_refused(forge, forge.sign(replace(late, change=forge.change(0, 1))))
    assert_refused(forge, forge.sign(replace(late, validator=4)))
    forge.grow(EVIDENCE_MAX_AGE_HEIGHTS - SETTLEMENT_HEIGHTS - 1)
    forge.chain.check(carrying(forge, late))
    forge.grow()
    assert_refused(forge, late)


def test_it_cannot_bring_back_one_that_was_corrected_or_has_made_room():
    forge = Changing()
    corrected = withheld(forge, forge.change(4, 1))
    forge.approve(forge.change(4, 2), by=[3])
    assert_refused(forge, corrected)
    for number in range(MAX_OPEN_APPROVALS):
        forge.approve(forge.change(5 + number, 3), by=[3])
    assert_refused(forge, corrected)


def test_one_from_before_an_absence_stays_void_after_the_return():
    forge = Changing()
    forge.approve(forge.change(3, 0, not_before=12))
    forge.approve(forge.change(3, 1, not_before=13))
    late = withheld(forge, forge.change(4, 1))
    forge.chain.check(carrying(forge, late))
    forge.grow(5)
    assert_refused(forge, late)


def test_a_relay_passes_on_one_of_each_validator_and_no_forgery():
    forge = Changing()
    relay = Subject(forge, 1, relays=True)
    late = withheld(forge, forge.change(4, 1))
    relay.hear(BlocksFrame(5, tuple(update.decided for update in forge.updates)))
    relay.sent.clear()
    forged, second = replace(late, validator=2), forge.sign(replace(late, round=1))
    for vote in (forged, late, late, second):
        relay.hear(VotesFrame((vote,)), peer=3)
    assert relay.sent == [([0, 2], VotesFrame((late,)))]
    assert relay.disconnects == [(3, "a signature of validator 2 is wrong")]
