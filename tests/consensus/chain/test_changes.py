"""How approvals in precommits change the validators, block by block."""

import pytest
from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.messages import PRECOMMIT, ApprovingVote, Change
from consensus.chain.roster import Membership, Roster
from consensus.chain.validation import check_commit
from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.limits import (
    EVIDENCE_MAX_AGE_HEIGHTS,
    MAX_CHANGE_LEAD_HEIGHTS,
    MAX_OPEN_APPROVALS,
    MAX_TOTAL_POWER,
    MAX_VALIDATORS,
)
from tests.chains import Forge


class Changing(Forge):
    def change(self, index, power, **keys):
        while len(self.keys) <= index:
            self.keys.append(PrivateKey(len(self.keys).to_bytes(32, "big")))
        return Change(f"node{index}", self.keys[index].public, power, **keys)

    def approval(self, validator, change, height, block_hash):
        fields = PRECOMMIT, height, 0, block_hash, validator
        return self.sign(ApprovingVote(*fields, delay_ms=None, change=change))

    def grow(self, blocks=1, block=None):
        for _ in range(blocks):
            decided = self.commit(block, voters=self.chain.powers.present)
        return decided

    def approve(self, change, by=None, leaving_out=()):
        """Two blocks: the second carries the approving precommits for the first."""
        votes = [
            self.approval(vote.validator, change, vote.height, vote.block_hash)
            if by is None or vote.validator in by
            else vote
            for vote in self.grow().commit
        ]
        self.grow(
            block=self.block(precommits=tuple(v for v in votes if v.validator not in leaving_out))
        )
        return votes

    def enact(self, index, power):
        self.approve(self.change(index, power))
        self.grow()

    @property
    def upcoming(self):
        return self.chain.roster.upcoming.each

    @property
    def open(self):
        return [
            (each.validator, each.change.power) for each in self.chain.roster.membership.approvals
        ]


def test_a_change_is_in_force_two_heights_after_the_block_that_approves_it():
    forge = Changing()
    forge.approve(forge.change(4, 2))
    assert [forge.chain.roster.powers_at(height).each for height in (3, 4)] == [
        (1,) * 4,
        (1, 1, 1, 1, 2),
    ]
    assert sorted(forge.chain.state.order) == [0, 1, 2, 3]
    forge.grow()
    assert set(forge.chain.state.order) == {0, 1, 2, 3, 4}


def test_it_takes_more_than_two_thirds_of_the_power_and_approvals_add_up_over_time():
    forge = Changing(powers=(4, 2, 1, 1, 1))
    change = forge.change(5, 1)
    forge.approve(change, by=[1, 2, 3, 4])
    forge.approve(change, by=[1, 2, 3, 4])
    assert len(forge.upcoming) == 5
    forge = Changing(powers=(4, 2, 1, 1, 1))
    forge.approve(change, by=[0, 1])
    forge.grow(10)
    assert len(forge.upcoming) == 5
    forge.approve(change, by=[4])
    assert (len(forge.upcoming), forge.open) == (6, [])


def test_approvals_of_different_changes_do_not_add_up_and_the_later_word_counts():
    forge = Changing()
    forge.approve(forge.change(4, 1), by=[0, 1])
    forge.approve(forge.change(4, 2), by=[1, 2])
    forge.approve(forge.change(4, 1), by=[3])
    assert forge.open == [(0, 1), (1, 2), (2, 2), (3, 1)]


def test_a_change_waits_for_its_stated_height_and_later_ones_wait_for_it():
    forge = Changing()
    forge.approve(forge.change(4, 1, not_before=20))
    forge.approve(forge.change(0, 0))
    powers_at = forge.chain.roster.powers_at
    assert (powers_at(19).each, powers_at(20).each) == ((1, 1, 1, 1), (0, 1, 1, 1, 1))


def test_a_used_approval_cannot_be_carried_again_nor_moved_to_another_height_or_chain():
    forge = Changing()
    used = forge.approve(forge.change(4, 1))[0]
    last = forge.updates[-1].decided.commit
    with pytest.raises(Rejected, match="already holds"):
        forge.chain.check(forge.block(precommits=(used, *last)))
    forge.grow(2)
    forge.enact(4, 0)
    last = forge.updates[-1].decided.commit
    with pytest.raises(Rejected, match="no recent block"):
        forge.chain.check(forge.block(precommits=(used, *last)))
    moved = replace(used, height=last[0].height, block_hash=last[0].block_hash)
    elsewhere = Changing(time_ms=1).approval(0, used.change, moved.height, moved.block_hash)
    altered = replace(forge.sign(moved), change=replace(used.change, power=9))
    for forged in (moved, elsewhere, altered):
        with pytest.raises(Rejected, match="signature"):
            forge.chain.check(forge.block(precommits=(forged, *last[1:])))


def test_an_approval_that_arrives_after_its_change_was_undone_does_not_count():
    forge = Changing()
    late = forge.approve(forge.change(0, 2), leaving_out=[3])[3]
    forge.approve(forge.change(0, 1))
    forge.grow(block=forge.block(precommits=(late, *forge.updates[-1].decided.commit)))
    assert (forge.upcoming, forge.open) == ((1, 1, 1, 1), [])


def test_the_approvals_of_one_that_has_left_are_void():
    forge = Changing()
    forge.approve(forge.change(4, 1), by=[0])
    forge.enact(0, 0)
    forge.grow()
    assert forge.open == []


def test_open_approvals_are_bounded_and_expire(monkeypatch):
    forge = Changing()
    for number in range(MAX_OPEN_APPROVALS + 2):
        forge.approve(forge.change(4 + number, 1 + number), by=[0])
    assert forge.open == [(0, 3 + number) for number in range(MAX_OPEN_APPROVALS)]
    monkeypatch.setattr("consensus.chain.approvals.APPROVAL_MAX_AGE_HEIGHTS", 2)
    forge.grow()
    assert len(forge.open) == 1


REFUSED = {
    "belongs to another key": lambda forge: replace(forge.change(4, 2), name="node1"),
    "a validator node1 already": lambda forge: replace(forge.change(4, 2), name="NODE1"),
    "that key is node1's": lambda forge: replace(forge.change(1, 2), name="other"),
    "no Ed25519 key": lambda forge: Change("other", bytes(32), 1),
    "nothing to change": lambda forge: forge.change(1, 1),
    "no power already": lambda forge: forge.change(4, 0),
    "would add up to": lambda forge: forge.change(4, MAX_TOTAL_POWER - 3),
    "approve it later": lambda forge: forge.change(4, 1, not_before=MAX_CHANGE_LEAD_HEIGHTS + 9),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_an_impossible_change_is_refused_and_is_idle_even_if_all_approve_it(reason):
    forge = Changing()
    change = REFUSED[reason](forge)
    with pytest.raises(Rejected, match=reason):
        forge.chain.check_change(change)
    forge.approve(change)
    assert forge.chain.state.membership is None


def test_the_last_validator_cannot_leave_even_before_the_others_have_gone():
    forge = Changing(nodes=2)
    forge.approve(forge.change(0, 0, not_before=50))
    with pytest.raises(Rejected, match="last validator"):
        forge.chain.check_change(forge.change(1, 0))


def test_of_two_changes_that_clash_and_gain_a_quorum_at_once_only_the_first_passes():
    forge = Changing(nodes=3)
    forge.approve(forge.change(0, 0), by=[0, 1])
    one = forge.change(3, 1)
    forge.approve(one, by=[0, 1])
    forge.approve(replace(one, name="again"), by=[0, 1])
    forge.enact(2, 0)
    forge.grow()
    assert forge.chain.roster.names == ("node0", "node1", "node2", "node3")
    assert (forge.upcoming, forge.open) == ((0, 1, 0, 1), [])


def test_a_number_is_never_used_twice_so_they_run_out():
    forge = Changing()
    gone = tuple((f"gone{n}", n.to_bytes(32, "big")) for n in range(MAX_VALIDATORS - 4))
    roster = Roster(forge.genesis, Membership(gone, (1,) * 4 + (0,) * len(gone)))
    with pytest.raises(Rejected, match="has had 256 validators"):
        roster.check(forge.change(4, 1), 1)
    roster.check(Change(*gone[0], 1), 1)


def test_a_commit_and_a_parents_precommits_are_counted_by_their_own_heights_powers():
    forge = Changing()
    forge.enact(4, 100)
    chain, parent = forge.chain, forge.updates[-1].decided.block
    block = forge.block(precommits=forge.precommits(parent, [0, 1, 2]))
    chain.check(block)
    with pytest.raises(Rejected, match="no validator 4 at height 3"):
        chain.check(forge.block(precommits=forge.precommits(parent, [0, 1, 2, 4])))
    check_commit(Decided(block, forge.precommits(block, [4])), chain.roster, chain.verifier)
    with pytest.raises(Rejected, match="not a quorum"):
        check_commit(
            Decided(block, forge.precommits(block, range(4))), chain.roster, chain.verifier
        )


def test_a_leavers_late_precommit_counts_and_nobody_owes_a_vote_while_away():
    forge = Changing()
    forge.enact(3, 0)
    *early, late = forge.updates[-1].decided.commit
    forge.grow(block=forge.block(precommits=tuple(early)))
    forge.grow(block=forge.block(precommits=(late, *forge.updates[-1].decided.commit)))
    forge.grow(2)
    assert forge.chain.state.ledger.settled[3].success
    forge.grow()
    assert forge.chain.state.ledger.settled[3] is None
    assert forge.chain.state.ledger.standings[3].label == "absent"


def test_evidence_follows_a_leaver_for_as_long_as_any_and_only_for_heights_with_power():
    forge = Changing()
    forge.enact(3, 0)
    forge.grow(EVIDENCE_MAX_AGE_HEIGHTS - 1)
    forge.chain.check(forge.block(evidence=(forge.evidence(3, height=3),)))
    with pytest.raises(Rejected, match="no validator 3 at height 4"):
        forge.chain.check(forge.block(evidence=(forge.evidence(3, height=4),)))
    forge.grow(3)
    assert forge.chain.state.membership.steps == ()
    assert forge.new_chain(forge.chain.archive).powers.each == (1, 1, 1, 0)


def test_a_chain_of_version_1_says_that_it_takes_no_change_and_rejects_an_approval():
    forge = Changing(version=1)
    with pytest.raises(Rejected, match="needs a new chain"):
        forge.chain.check_change(forge.change(4, 1))
    with pytest.raises(Rejected, match="this version lacks"):
        forge.approve(forge.change(4, 1))


def test_a_policy_that_cannot_take_changes_says_so_and_its_chain_goes_on(monkeypatch):
    for policy in ("RoundRobinPolicy", "BuiltIn"):
        monkeypatch.delattr(f"consensus.reputation.policies.{policy}.change_powers")
    forge = Changing()
    with pytest.raises(Rejected, match="has no method change_powers"):
        forge.chain.check_change(forge.change(4, 1))
    forge.enact(4, 1)
    assert forge.chain.state.membership is None
