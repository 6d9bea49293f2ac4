from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.errors import UserCodeError
from consensus.reputation import (
    ONE,
    BlockFacts,
    Draws,
    InputError,
    Ledger,
    Outcome,
    Settings,
    Standing,
    candidates_first,
    check_policy,
    score,
)
from consensus.reputation.explanation import good_heights_until_eligible
from consensus.reputation.policies import POLICIES
from consensus.reputation.uninorms import UNINORMS
from examples.three_strikes import ThreeStrikes
from tests.height_model import play

RECOVERY_HEIGHTS = 1060  # as docs/reputation.md states
EPISODES = st.lists(
    st.tuples(st.sampled_from(["vote", "silence", "miss", "equivocate"]), st.integers(1, 30)),
    max_size=8,
)


def eligibility(policy, nodes, heights, votes, proposes):
    """Of the last validator, after each height."""
    return [each[-1].eligible for _, each in play(policy, nodes, heights, votes, proposes)]


def last_is_down(nodes, heights):
    return lambda index, height: index < nodes - 1 or height not in heights


def always(index, height):
    return True


@pytest.mark.parametrize("uninorm", UNINORMS)
@settings(max_examples=25)
@given(episodes=EPISODES)
def test_under_adaptive_any_history_is_followed_by_recovery(uninorm, episodes):
    ledger = Ledger(2, "adaptive", Settings(uninorm=uninorm))
    for kind in [kind for kind, length in episodes for _ in range(length)]:
        ledger.observe(
            BlockFacts(
                height=1,
                missed=(0,) * (kind == "miss"),
                accused=(0,) * (kind == "equivocate"),
                settled=(Outcome(kind != "silence"), Outcome(True)),
            )
        )
    good = [ledger.record([1, 1])[0].eligible for _ in range(RECOVERY_HEIGHTS + 20)]
    assert all(good[RECOVERY_HEIGHTS - 1 :])


@pytest.mark.parametrize("age", [1, 30, 3000])
@pytest.mark.parametrize("drawn", [True, False])
def test_under_adaptive_a_crashed_validator_is_out_in_15_and_back_in_30_at_any_age(age, drawn):
    is_up = last_is_down(4, range(age, age + 200))
    eligible = eligibility("adaptive", 4, age + 240, is_up, is_up if drawn else always)
    assert not any(eligible[age + 14 : age + 199])
    assert all(eligible[age + 229 :])


def test_under_paper_an_old_validator_lingers_for_hundreds_of_heights():
    standings = score([1] * 1000 + [0] * 800, "paper")
    assert 650 < [each.eligible for each in standings].index(False) - 1000 < 690


def test_strikes_wear_off_so_that_rare_misses_bring_no_probation():
    def proposes(index, height):
        return index < 3 or height % 300 > 10

    labels = {each[-1].label for _, each in play("adaptive", 4, 2000, always, proposes)}
    assert labels - {"new"} == {"trusted", "excluded", "recovering"}


@pytest.mark.parametrize("nodes", [4, 7, 16])
def test_adaptive_beats_aptos_in_a_model_of_the_study(nodes):
    honest = nodes - (nodes - 1) // 3
    crashed = lambda i, h: i < honest or not 1000 <= h < 2000  # noqa: E731
    withholds = lambda i, h: i < honest or h < 1000  # noqa: E731
    flaps = lambda i, h: withholds(i, h) or (h - 1000) // 40 % 2  # noqa: E731
    for votes, proposes, factor in (
        (crashed, crashed, 2),
        (always, withholds, 2),
        (flaps, flaps, 1),
    ):
        ours, theirs = (
            sum(len(facts.missed) for facts, _ in play(policy, nodes, 3000, votes, proposes))
            for policy in ("adaptive", "aptos")
        )
        assert factor * ours <= theirs


def test_adaptive_is_fair_among_honest_validators():
    proposers = [facts.proposer for facts, _ in play("adaptive", 16, 3000, always, always)]
    blocks = [proposers.count(index) for index in range(16)]
    assert sum(blocks) ** 2 / (16 * sum(count**2 for count in blocks)) >= 0.99


def test_round_robin_rotates_by_height_and_round():
    ledger = Ledger(3, "round-robin")
    assert ledger.order(b"") == (0, 1, 2)
    ledger.record([0, 0, 0])
    assert ledger.order(b"") == (1, 2, 0)


def test_cosmos_jails_at_51_missed_votes_for_120_heights_and_until_it_votes():
    short = [each.eligible for each in score([0] * 51 + [1] * 130, "cosmos")]
    assert short == [True] * 50 + [False] * 120 + [True] * 11
    assert [each.eligible for each in score([0] * 300 + [1], "cosmos")][-2:] == [False, True]
    assert all(eligibility("cosmos", 4, 300, always, last_is_down(4, range(300))))


def test_cosmos_jails_an_equivocator_for_ever():
    ledger = Ledger(2, "cosmos")
    ledger.observe(BlockFacts(height=1, accused=(0,)))
    assert good_heights_until_eligible(Ledger(2, "cosmos"), ledger.snapshot(), 0) is None
    assert ledger.order(b"") == (1, 0)


def test_aptos_has_its_three_weights():
    ledger = Ledger(3, "aptos")
    for height in range(1, 32):
        missed = (1,) * (height == 1)
        ledger.observe(BlockFacts(height=height, proposer=0, missed=missed, voters=frozenset([1])))
        if height == 30:
            assert [1000 * each.weight // ONE for each in ledger.standings()] == [1000, 1, 10]
    assert [each.eligible for each in ledger.standings()] == [True, True, False]


def test_candidates_come_first_and_the_others_by_falling_weight():
    standings = [Standing(weight, weight >= 5, "") for weight in (1, 9, 4, 5, 2)]
    orders = {tuple(candidates_first(standings, Draws(bytes([seed])))) for seed in range(30)}
    assert orders == {(1, 3, 2, 4, 0), (3, 1, 2, 4, 0)}


def test_the_draw_setting_decides_whether_weight_counts():
    def share_of_weaker(draw):
        ledger = Ledger(2, "paper", Settings(draw=draw, threshold=0))
        for outcome in (1, 0, 0):
            ledger.record([1, outcome])
        return sum(ledger.order(b"%d" % seed)[0] for seed in range(2000)) / 2000

    assert share_of_weaker("uniform") == pytest.approx(0.5, abs=0.04)
    assert share_of_weaker("weighted") == pytest.approx(0.18 / (0.18 + 0.72), abs=0.04)


@pytest.mark.parametrize("policy", [*POLICIES, "examples.three_strikes:ThreeStrikes"])
def test_the_forecast_of_good_heights_comes_true(policy):
    chance, ledger = Random(1), Ledger(2, policy)
    assert check_policy(policy, Settings()) == []
    for _ in range(70):
        ledger.record([chance.random() < 0.1, 1])
    needed = good_heights_until_eligible(Ledger(2, policy), ledger.snapshot(), 0)
    eligible = [ledger.standings()[0].eligible]
    eligible += [ledger.record([1, 1])[0].eligible for _ in range(needed)]
    assert eligible == [False] * needed + [True]


class Forgetful(ThreeStrikes):
    def restore(self, saved):
        pass


class Floating(ThreeStrikes):
    def standings(self):
        return [Standing(0.5, True, "trusted")] * len(self.out)


class Partial(ThreeStrikes):
    def order(self, height, draws):
        return [0]


class NeedsProposer(ThreeStrikes):
    def observe(self, block):
        self.streaks[block.proposer] += 1


class FailsLate(ThreeStrikes):
    def observe(self, block):
        assert block.proposer is None or bool(block.settled) == (block.height > 4)
        self.streaks[0] = 1 // (20 - block.height)


def test_a_policy_that_raises_later_is_named_with_its_line():
    policy = f"{__name__}:FailsLate"
    assert check_policy(policy, Settings()) == []
    with pytest.raises(UserCodeError, match=r"observe of .*ZeroDivision.*test_policies.py, line"):
        score([1] * 20, policy)


def test_the_library_refuses_text_for_outcomes_and_counts():
    with pytest.raises(InputError, match="outcome '0'"):
        score("0000")
    with pytest.raises(InputError, match="whole number"):
        Settings(window="12")


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        (f"{__name__}:Forgetful", "save.. omits"),
        (f"{__name__}:Floating", "Expected `int`"),
        (f"{__name__}:Partial", "each validator once"),
        (f"{__name__}:NeedsProposer", "trial run.*NoneType"),
        (f"{__name__}:Absent", "cannot load"),
        ("adaptve", "did you mean adaptive"),
    ],
)
def test_a_broken_policy_is_refused_before_a_chain_starts(policy, reason):
    with pytest.raises(InputError, match=reason):
        check_policy(policy, Settings())
