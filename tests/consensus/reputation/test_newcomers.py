"""Every built-in policy, when validators join, leave and return."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER, SETTLEMENT_HEIGHTS
from consensus.reputation import ONE, BlockFacts, Ledger, Outcome, Settings, check_policy
from consensus.reputation.explanation import good_heights_until_eligible
from consensus.reputation.policies import POLICIES
from examples.three_strikes import ThreeStrikes

SHORT = Settings(schedule_heights=40)


class Chain:
    """Feeds a ledger as a chain would, at 250 ms a block. Whoever is `down` does nothing."""

    def __init__(self, policy, powers=(1, 1, 1, 1)):
        self.new_ledger = lambda: Ledger(len(powers), policy, SHORT, powers)
        self.ledger, self.blocks, self.time_ms = self.new_ledger(), [], 0
        self.copy = None

    def change(self, *powers):
        self.ledger.change_powers(powers)

    def play(self, heights, down=(), shirking=(), accused=()):
        proposers = [self._block({*down}, {*down, *shirking}, accused) for _ in range(heights)]
        return Counter(proposers)

    def _block(self, down, shirking, accused):
        height, powers = len(self.blocks) + 1, self.ledger.powers
        order = self.ledger.order(b"%d" % height)
        assert sorted(order) == [each for each, power in enumerate(powers) if power]
        round = next((place for place, each in enumerate(order) if each not in shirking), 0)
        self.time_ms += 250 + 1600 * round
        voters, present = (self.blocks[-1][:2]) if self.blocks else (frozenset(), order)
        self.blocks.append((frozenset(order) - down, order, round))
        facts = {
            "height": height,
            "proposer": order[round],
            "missed": order[:round],
            "accused": accused,
            "voters": voters,
            "time_ms": self.time_ms,
            "absent": frozenset(range(len(powers))).difference(present),
        }
        if height > SETTLEMENT_HEIGHTS:
            voted, then, won = self.blocks[-SETTLEMENT_HEIGHTS - 1]
            facts["settled"] = tuple(
                Outcome(each in voted, each in then[:won]) if each in then else None
                for each in range(len(powers))
            )
            facts |= {"settled_proposer": then[won], "delay_ms": 20, "settled_round": won}
        if self.copy:
            self.copy.restore(self.ledger.snapshot())
            self.copy.observe(BlockFacts(**facts))
        self.ledger.observe(BlockFacts(**facts))
        if self.copy:
            assert self.copy.snapshot() == self.ledger.snapshot()
            assert self.copy.order(b"") == self.ledger.order(b"")
        return order[round]

    def wait_of(self, validator):
        return good_heights_until_eligible(self.new_ledger(), self.ledger.snapshot(), validator)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_good_newcomer_soon_has_its_share_and_a_leaver_has_none(policy):
    chain = Chain(policy)
    chain.play(50)
    chain.change(0, 1, 1, 1, 1)
    leaver, *_, newcomer = chain.ledger.standings()
    assert (leaver.label, leaver.eligible, chain.wait_of(0)) == ("absent", False, None)
    assert newcomer.label == ("trusted" if policy in ("cosmos", "round-robin") else "new")
    assert chain.wait_of(4) == (policy in ("aptos", "aptos-latency", "carousel"))
    blocks = chain.play(1200)
    assert blocks[0] == 0
    assert 220 < blocks[4] < 380


@pytest.mark.parametrize("policy", [each for each in POLICIES if each != "round-robin"])
def test_a_long_absence_clears_nothing(policy):
    chain = Chain(policy)
    chain.play(82, down=[3], accused=(3,) * (policy == "restitution"))
    wait = chain.wait_of(3)
    chain.change(1, 1, 1, 0)
    chain.play(500)
    chain.change(1, 1, 1, 1)
    assert not chain.ledger.standings()[3].eligible
    if policy != "hammerhead":  # whose wait is for the end of a period
        assert chain.wait_of(3) >= max(wait - SETTLEMENT_HEIGHTS, 1)  # its last few still count


@pytest.mark.parametrize("policy", ["restitution", "adaptive", "cosmos"])
def test_evidence_that_comes_after_its_leaving_still_counts_at_its_return(policy):
    chain = Chain(policy)
    chain.play(20)
    chain.change(1, 1, 1, 0)
    chain.play(10)
    chain.play(1, accused=(3,))
    chain.play(1000)
    chain.change(1, 1, 1, 1)
    assert chain.play(50)[3] == 0


def test_a_debt_stands_still_while_its_owner_is_away():
    chain = Chain("restitution")
    chain.play(60, shirking=[3])
    chain.change(1, 1, 1, 0)
    chain.play(10)
    owed_ms = chain.ledger.debts()[3].owed_ms
    chain.play(500)
    assert chain.ledger.debts()[3].owed_ms == owed_ms > 4500


def test_a_fresh_key_brings_little_credit_and_earns_the_rest():
    shirker, worker = Chain("restitution"), Chain("restitution")
    for chain in (shirker, worker):
        chain.play(20)
        chain.change(1, 1, 1, 0, 1)
        assert [debt.credit_ms for debt in chain.ledger.debts()] == [4500] * 4 + [375]
    shirker.play(40, shirking=[4])
    debt = shirker.ledger.debts()[4]
    assert debt.credit_ms == 375  # no spell has raised it
    assert not shirker.ledger.standings()[4].eligible
    worker.play(800)
    assert worker.ledger.debts()[4].credit_ms == 4500


@pytest.mark.parametrize("policy", ["round-robin", "cosmos"])
@pytest.mark.parametrize("stay", range(1, 9))
def test_leaving_after_each_turn_and_returning_gains_no_turns(policy, stay):
    chain, blocks = Chain(policy), 0
    for _ in range(50):
        blocks += chain.play(stay)[3]
        chain.change(1, 1, 1, 0)
        chain.change(1, 1, 1, 1)
    assert blocks <= 50 * stay / 4


def test_a_fall_in_power_leaves_no_old_priority_to_live_on():
    chain = Chain("round-robin", (10**15, 10**15, 10**15))
    chain.play(1)
    chain.change(1, 1, 1)
    assert min(chain.play(30)[each] for each in range(3)) >= 9


STEPS = st.tuples(
    st.lists(st.sampled_from([0, 0, 1, 1, 7, MAX_TOTAL_POWER // 8]), min_size=8, max_size=8),
    st.integers(0, 1),  # newcomers
    st.integers(1, 12),  # heights
    st.sets(st.integers(0, 7), max_size=2),  # down
    st.sets(st.integers(0, 7), max_size=2),  # shirking
)


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=25, deadline=None)
@given(st.lists(STEPS, min_size=1, max_size=6))
def test_a_restored_ledger_agrees_through_any_changes(policy, steps):
    chain, count = Chain(policy, (1, 1)), 2
    chain.copy = chain.new_ledger()
    for powers, newcomers, heights, down, shirking in steps:
        if any(powers[:count]):
            count += newcomers
            chain.change(*powers[:count])
        chain.play(heights, down, shirking)
        assert all(0 <= each.weight <= ONE for each in chain.ledger.standings())


class Narrow(ThreeStrikes):
    def change_powers(self, powers):
        pass


def test_a_trial_run_finds_a_policy_that_makes_no_room_for_a_newcomer():
    assert check_policy(ThreeStrikes, Settings(), 4, [1] * 4) == []
    with pytest.raises(
        InputError, match=r"validators join and leave.*give each validator a weight"
    ):
        check_policy(Narrow, Settings(), 4, [1] * 4)
