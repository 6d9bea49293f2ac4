"""Who gets the turns when powers differ."""

from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER
from consensus.reputation import BlockFacts, Ledger, Settings, Standing, candidates_first
from consensus.reputation.policies import POLICIES
from examples.three_strikes import ThreeStrikes

THREE_LARGE_AND_MANY_TINY = [300, 300, 300] + [5] * 20


def orders(policy, powers, heights, settings=None, down=()):
    ledger = Ledger(len(powers), policy, settings, powers)
    for height in range(heights):
        yield ledger.order(b"%d" % height)
        ledger.record([index not in down for index in range(len(powers))])


def share_of_the_tiny(turns):
    return sum(each >= 3 for each in turns) / len(turns)


@pytest.mark.parametrize("policy", [*POLICIES, ThreeStrikes])
def test_many_tiny_validators_get_turns_by_power_except_under_the_paper_and_carousel(policy):
    unswapped = Settings(swap_share=0)  # test_baselines.py has hammerhead's swaps
    firsts = [order[0] for order in orders(policy, THREE_LARGE_AND_MANY_TINY, 1000, unswapped)]
    expected = 20 / 23 if policy in ("paper", "carousel") else 0.1
    assert share_of_the_tiny(firsts) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("policy", ["adaptive", "aptos", "cosmos", "round-robin"])
def test_nor_do_they_get_the_turns_that_others_miss(policy):
    seconds = [order[1] for order in orders(policy, THREE_LARGE_AND_MANY_TINY, 1000)]
    assert 0.05 < share_of_the_tiny(seconds) < 0.2


@pytest.mark.parametrize("policy", ["cosmos", "round-robin"])
def test_nor_do_they_all_come_in_a_row_when_they_are_level_in_the_rotation(policy):
    all_orders = orders(policy, [255] * 4 + [8] * 60, 400)
    assert max(min(map(order.index, range(4))) for order in all_orders) <= 3


@pytest.mark.parametrize("policy", ["adaptive", "aptos", "cosmos"])
def test_nor_all_turns_once_everyone_is_out(policy):
    everyone = range(len(THREE_LARGE_AND_MANY_TINY))
    firsts = [order[0] for order in orders(policy, THREE_LARGE_AND_MANY_TINY, 1100, down=everyone)]
    assert share_of_the_tiny(firsts[100:]) == pytest.approx(0.1, abs=0.03)


def test_the_rotation_is_that_of_cometbft():
    """The turns that its `TestProposerSelection1` expects, by the places of the powers."""
    expected = (
        "02010020100200102001002010020100200102001020010200102000210002010020100201002010020010"
        "2001020010200"
    )
    assert "".join(str(o[0]) for o in orders("round-robin", [1000, 300, 330], 99)) == expected


@given(st.lists(st.integers(1, 9), min_size=1, max_size=8))
def test_one_lap_of_the_rotation_gives_each_as_many_turns_as_it_has_power(powers):
    turns = Counter(order[0] for order in orders("round-robin", powers, sum(powers)))
    assert [turns[index] for index in range(len(powers))] == powers


@pytest.mark.parametrize("policy", ["round-robin", "cosmos"])
@pytest.mark.parametrize("power", [1, MAX_TOTAL_POWER // 11])
def test_at_equal_power_the_rotation_is_the_plain_one(policy, power):
    plain = [tuple((height + place) % 11 for place in range(11)) for height in range(25)]
    assert list(orders(policy, [power] * 11, 25)) == plain


def test_under_cosmos_the_turns_of_the_jailed_go_to_all_others_by_power():
    firsts = [order[0] for order in orders("cosmos", [5, 1, 3, 2], 660, down=[0])]
    assert Counter(firsts[60:]) == {1: 100, 2: 300, 3: 200}


@pytest.mark.parametrize("policy", [each for each in POLICIES if each != "hammerhead"])
def test_power_changes_no_standing(policy):
    plain, powered = Ledger(3, policy), Ledger(3, policy, powers=[70, 1, 9])
    for height in range(200):
        outcomes = [1, height % 100 > 60, height % 3 > 0]
        assert plain.record(outcomes) == powered.record(outcomes)


def test_candidates_first_still_takes_a_stand_in_for_draws_that_knows_no_power():
    backwards = SimpleNamespace(shuffled=lambda items: items[::-1])
    assert candidates_first([Standing(1, True, "")] * 3, backwards) == [2, 1, 0]


def test_a_policy_that_asks_is_told_the_powers_before_it_orders():
    class Richest(ThreeStrikes):
        def set_powers(self, powers):
            self.powers = powers

        def order(self, height, draws):
            return sorted(range(3), key=lambda index: -self.powers[index])

    assert Ledger(3, Richest, powers=[2, 1, 7]).order(b"") == (2, 0, 1)


@pytest.mark.parametrize("powers", [[1, 1], [1, 0, 1], [1, 1.5, 1], [MAX_TOTAL_POWER, 1, 1]])
def test_powers_that_cannot_work_are_refused(powers):
    with pytest.raises(InputError, match="power"):
        Ledger(3, powers=powers)


@pytest.mark.parametrize(
    ("settings", "out_heights"),
    [({}, 30), ({"proposer_window": 2}, 6), ({"failure_threshold": 1}, 0)],
)
def test_aptos_remembers_a_missed_turn_for_its_window(settings, out_heights):
    ledger, out = Ledger(3, "aptos", Settings(**settings)), 0
    for height in range(1, 60):
        missed = (1,) * (height == 1)
        ledger.observe(BlockFacts(height=height, proposer=0, missed=missed, voters=frozenset([1])))
        out += not ledger.standings()[1].eligible
    assert out == out_heights


@pytest.mark.parametrize(("threshold", "is_out"), [("0.25", False), ("0.249999", True)])
def test_aptos_tolerates_failures_up_to_its_threshold(threshold, is_out):
    ledger = Ledger(2, "aptos", Settings(failure_threshold=threshold))
    for height, proposer in enumerate([1, 1, 1, 0], start=1):
        ledger.observe(BlockFacts(height=height, proposer=proposer, missed=(1,) * (proposer == 0)))
    assert ledger.standings()[1].eligible != is_out


@pytest.mark.parametrize("window", [1, 4])
def test_aptos_waits_for_a_vote_as_long_as_its_voter_window(window):
    ledger = Ledger(2, "aptos", Settings(voter_window=window))
    assert sum(ledger.record([1, 0])[1].eligible for _ in range(20)) == 2 * window - 1
