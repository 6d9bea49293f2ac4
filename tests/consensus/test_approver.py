"""What a node puts in its precommits, after what its operator has said."""

from consensus.voting.approver import Approver
from tests.consensus.chain.test_changes import Changing


def test_a_correction_that_is_taken_back_before_a_block_carries_it_does_not_stand():
    forge = Changing()
    approver, meant, slip = Approver(forge.chain), forge.change(4, 1), forge.change(4, 1000)
    forge.approve(meant, by=[0])
    approver.add(slip, 0)
    assert approver.for_precommit(3) == slip
    votes = forge.grow().commit
    in_flight = forge.approval(0, slip, 3, votes[0].block_hash)
    approver.add(meant, 0)
    forge.grow(block=forge.block(precommits=(in_flight, *votes[1:])))
    approver.prune(0)
    assert (forge.open, approver.waiting) == ([(0, 1000)], [meant])
    forge.approve(meant, by=[0])
    approver.prune(0)
    assert (forge.open, approver.waiting) == ([(0, 1)], [])


def test_an_order_is_overruled_from_when_another_is_given_and_not_only_once_a_block_has_it():
    forge = Changing()
    approver, slip, meant = Approver(forge.chain), forge.change(4, 1000), forge.change(4, 1)
    forge.approve(slip, by=[0])
    forge.grow(5)
    approver.add(meant, 0)
    assert approver.overruled_height(slip, 0) == 7
    assert approver.overruled_height(forge.change(5, 1), 0) == 0
    forge.approve(meant, by=[0])
    approver.prune(0)
    assert (approver.overruled_height(slip, 0), approver.overruled_height(meant, 0)) == (8, 0)
