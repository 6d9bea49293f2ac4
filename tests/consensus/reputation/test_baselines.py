"""The rules of aptos-latency, hammerhead and carousel, against figures worked out by hand."""

import hashlib
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.errors import InputError
from consensus.reputation import ONE, BlockFacts, Draws, Ledger, Outcome, Settings
from consensus.reputation.explanation import good_heights_until_eligible

# A change to one of these is a change of protocol.
PINNED = {
    "aptos-latency": "8f0b9a49626b757e3a8f0321b8f9e6a01037216e1d158b633a280fc0bb538da8",
    "hammerhead": "c33fe18c4cca3f06f88d14c682021e2450e293c4f37fb23a8d0658da924482cc",
    "carousel": "d10004984901d02fa65719d7c1eeb3e7ea9a4e8be63445a4dfa51e1041cf6193",
}


class Chain:
    """A ledger, and blocks for it in which all goes well unless the test says otherwise."""

    def __init__(self, policy, validators, powers=None, **settings):
        self.fresh = lambda: Ledger(validators, policy, Settings(**settings), powers)
        self.ledger, self.everyone = self.fresh(), range(validators)
        self.height = self.time_ms = 0

    def add(self, proposer=0, after_ms=200, missed=(), silent=()):
        self.height += 1
        self.time_ms += after_ms
        facts = BlockFacts(
            height=self.height,
            proposer=proposer,
            missed=missed,
            voters=frozenset(self.everyone) - set(silent),
            settled=tuple(Outcome(each not in silent) for each in self.everyone),
            time_ms=self.time_ms,
        )
        self.ledger.observe(facts)

    def lap(self, late_ms=0):
        """Each proposes once, and validator 1 takes longer."""
        for each in self.everyone:
            self.add(each, 200 + late_ms * (each == 1))

    def weights(self):
        return [each.weight / ONE for each in self.ledger.standings()]

    def out(self):
        return {index for index, each in enumerate(self.ledger.standings()) if not each.eligible}

    def shares(self, draws=2000):
        firsts = Counter(self.ledger.order(b"%d" % seed)[0] for seed in range(draws))
        return [firsts[each] / draws for each in self.everyone]


@pytest.mark.parametrize(
    ("late_ms", "tuned", "weight", "label"),
    [
        (120, {}, 1, "trusted"),
        (224, {}, 1 / 1.2**2, "slowed"),
        (640, {}, 1 / 2**2, "excluded"),
        (9000, {}, 1 / 4**2, "excluded"),
        (9000, {"latency_cap": 10}, 1 / 10**2, "excluded"),
        (640, {"latency_deadband": 2}, 1 / 1.3**2, "slowed"),
        (640, {"latency_exponent": "2.5"}, 1 / 2**2.5, "excluded"),
        (640, {"latency_samples": 3}, 1, "trusted"),
    ],
)
def test_aptos_latency_weighs_a_mean_against_the_median(late_ms, tuned, weight, label):
    """The median is 100 ms, and the mean of validator 1 is more by a quarter of its lateness."""
    chain = Chain("aptos-latency", 7, **tuned)
    chain.lap(late_ms)
    assert chain.weights() == pytest.approx([1, weight, 1, 1, 1, 1, 1])
    assert chain.ledger.standings()[1].label == label
    assert chain.out() == ({1} if weight < 0.5 else set())


def test_aptos_latency_draws_by_weight_times_power():
    chain = Chain("aptos-latency", 7, [1, 8, 1, 1, 1, 1, 3])
    chain.lap(640)
    assert chain.shares() == pytest.approx([0.1, 0.2, 0.1, 0.1, 0.1, 0.1, 0.3], abs=0.03)


@pytest.mark.parametrize(("threshold", "weight"), [(1, 1 / 4), ("0.1", 1 / 1000)])
def test_aptos_latency_gives_a_failed_round_wholly_to_those_who_missed(threshold, weight):
    chain = Chain("aptos-latency", 7, failure_threshold=threshold)
    for proposer in (0, 1, 2, 3, 4):
        chain.add(proposer)
        chain.add(proposer, 520, missed=(5, 6))
    assert chain.weights() == pytest.approx([1, 1, 1, 1, 1, weight, weight])


def test_aptos_latency_keeps_a_factor_until_new_samples_replace_it():
    chain = Chain("aptos-latency", 7, proposer_window=2)
    chain.lap(640)
    assert good_heights_until_eligible(chain.fresh(), chain.ledger.snapshot(), 1) == 8
    for height in range(50):
        chain.add(2 + height % 5)
    assert chain.weights()[1] == 1 / 4
    chain.lap()
    assert chain.weights() == [1] * 7


@pytest.mark.parametrize(("long_before", "slowed"), [(2, {1, 2}), (3, {2, 3})])
def test_under_aptos_latency_a_late_proposer_picks_the_neighbour_that_pays(long_before, slowed):
    """Validator 2 is late. It writes the true time, or the one at which it should have proposed."""
    chain = Chain("aptos-latency", 7)
    for proposer in range(7):
        chain.add(proposer, 840 if proposer == long_before else 200)
    assert chain.out() == slowed


def ranked(powers, **tuned):
    """A period in which the higher a validator's number, the fewer votes it has."""
    chain = Chain("hammerhead", len(powers), powers, schedule_heights=len(powers), **tuned)
    for height in chain.everyone:
        assert chain.out() == set()
        chain.add(silent=chain.everyone[height + 1 :])
    return chain


def test_hammerhead_shares_the_turns_of_the_bottom_equally_among_the_top():
    chain = ranked([25, 5, 40, 10, 20])
    assert chain.out() == {3, 4}
    assert chain.shares() == pytest.approx([0.4, 0.2, 0.4, 0, 0], abs=0.03)
    assert set(chain.ledger.order(b"")[-2:]) == {3, 4}
    assert "with 1 to the best's 5" in chain.ledger.standings()[4].note
    assert "until height 10" in chain.ledger.standings()[4].note


@pytest.mark.parametrize(
    ("powers", "tuned", "out"),
    [
        ([25, 5, 39, 11, 20], {}, {4}),
        ([25, 5, 39, 11, 20], {"swap_share": "0.31"}, {3, 4}),
        ([1, 1, 1, 1], {"swap_share": 0}, set()),
        ([1, 1, 1], {}, set()),
        ([5, 1, 1, 4], {}, set()),
    ],
)
def test_hammerhead_stops_at_the_first_that_does_not_fit_in_the_share(powers, tuned, out):
    assert ranked(powers, **tuned).out() == out


def test_under_hammerhead_the_best_stands_in_even_if_it_holds_more_than_the_share():
    assert ranked([4, 3, 3]).shares() == pytest.approx([0.7, 0.3, 0], abs=0.03)


def test_hammerhead_ranks_every_300_heights_by_that_period_alone():
    chain, out_heights = Chain("hammerhead", 4), []
    for height in range(1, 700):
        chain.add(missed=(1,), silent=[2] if height <= 300 else [3] * (height == 400))
        out_heights += [height] * (2 in chain.out())
    assert out_heights == list(range(300, 600))
    assert chain.out() == {3}


def test_among_the_flawless_hammerhead_leaves_out_each_as_often():
    chain, out = Chain("hammerhead", 10, schedule_heights=1), Counter()
    for _ in range(1000):
        chain.add()
        out.update(chain.out())
    assert out.total() == 3000
    assert [out[each] for each in range(10)] == pytest.approx([300] * 10, abs=50)


def test_under_hammerhead_no_vote_changes_the_order_within_a_period():
    orders = set()
    for silent in ((), (0,), (1, 2)):
        chain = ranked([25, 5, 40, 10, 20])
        chain.add(silent=silent)
        orders.add(chain.ledger.order(b""))
    assert len(orders) == 1


def test_carousel_draws_uniformly_among_the_signers_that_did_not_just_propose():
    chain = Chain("carousel", 7, [9, 1, 1, 5, 1, 1, 1])
    for proposer in (0, 1, 2):
        chain.add(proposer, silent=[6])
    assert chain.shares() == pytest.approx([0.25, 0, 0, 0.25, 0.25, 0.25, 0], abs=0.03)
    assert chain.out() == {6}
    assert [each.label for each in chain.ledger.standings()[:3]] == ["trusted", *["resting"] * 2]


def test_after_a_failed_round_carousel_rotates_among_everyone():
    chain = Chain("carousel", 5, rest_heights=0)
    for _ in range(2):
        chain.add(silent=[0, 1, 2, 3])
    assert chain.ledger.order(b"") == (4, 2, 3, 0, 1)


@pytest.mark.parametrize("heights", [1, 4])
def test_carousel_remembers_a_signer_for_its_window(heights):
    ledger = Ledger(2, "carousel", Settings(signer_heights=heights))
    assert sum(ledger.record([1, round == 0])[1].eligible for round in range(9)) == heights


def test_if_all_signers_rest_carousel_takes_the_one_that_has_rested_longest():
    chain = Chain("carousel", 7, [50, 50, 1, 1, 1, 1, 1])
    for proposer in (1, 0):
        chain.add(proposer, silent=range(2, 7))
    assert chain.shares(50)[1] == 1


def test_under_carousel_the_faulty_gain_by_leaving_out_signers_but_never_lead_for_ever():
    """Two of seven leave out whichever honest signers, up to two, would lead before them."""
    chain, faulty, leaders = Chain("carousel", 7, [1] * 7), {0, 1}, [2]
    for height in range(2000):
        seed, before, silent = b"%d" % height, chain.ledger.snapshot(), []
        while True:
            chain.ledger.restore(before)
            chain.add(leaders[-1], silent=silent)
            leader = chain.ledger.order(seed)[0]
            if leaders[-1] not in faulty or leader in faulty or len(silent) == 2:
                break
            silent.append(leader)
        leaders.append(leader)
    in_a_row = [set(pair) == faulty for pair in pairwise(leaders)]
    assert sum(in_a_row) / len(leaders) > 2 * (2 / 7 * 1 / 6)  # twice what chance gives
    assert not any(first and second for first, second in pairwise(in_a_row))


@settings(max_examples=25)
@given(st.lists(st.integers(1, 50), min_size=1, max_size=9), st.booleans(), st.data())
@pytest.mark.parametrize("policy", PINNED)
def test_a_ledger_restored_at_any_height_goes_on_as_the_first(policy, powers, has_power, data):
    tuned = {"proposer_window": 1, "schedule_heights": 3, "signer_heights": 2}
    steady, restarted = (
        Chain(policy, len(powers), powers if has_power else None, **tuned) for _ in range(2)
    )
    anyone = st.sampled_from(steady.everyone)
    some = st.lists(anyone, unique=True).map(tuple)
    blocks = st.tuples(st.none() | anyone, st.integers(0, 2**40), some, some)
    for block in data.draw(st.lists(blocks, min_size=8, max_size=20)):
        restarted.ledger = restarted.fresh()
        restarted.ledger.restore(steady.ledger.snapshot())
        assert restarted.ledger.snapshot() == steady.ledger.snapshot()
        for chain in (steady, restarted):
            chain.add(*block)
        assert restarted.ledger.snapshot() == steady.ledger.snapshot()
        assert restarted.ledger.order(b"") == steady.ledger.order(b"")


@pytest.mark.parametrize("policy", PINNED)
def test_the_saved_state_stops_growing(policy):
    chain = Chain(policy, 20)
    for _ in range(60):
        chain.lap(640)
    assert len(chain.ledger.snapshot().memory) < 110 * 20


def history_hash(policy):
    digest, draws = hashlib.sha256(), Draws(b"history")
    tuned = {"latency_exponent": "1.5", "schedule_heights": 50, "signer_heights": 3}
    for chain in (Chain(policy, 7, [3, 1, 4, 1, 5, 9, 2]), Chain(policy, 7, **tuned)):
        for _ in range(700):
            order, round = chain.ledger.order(digest.digest()), int(draws.below(40) == 0)
            after_ms = 200 + 1000 * round + draws.below(900 if order[round] == 2 else 30)
            silent = [each for each in range(7) if draws.below(30) < each]
            chain.add(order[round], after_ms, order[:round], silent)
            digest.update(chain.ledger.snapshot().digest() + bytes(order))
    return digest.hexdigest()


@pytest.mark.parametrize("policy", PINNED)
def test_the_history_has_its_pinned_hash(policy):
    assert history_hash(policy) == PINNED[policy]


@pytest.mark.parametrize(
    ("key", "too_low", "too_high"),
    [
        ("latency_deadband", "0.99", 101),
        ("latency_cap", "0.99", 101),
        ("latency_exponent", 0, 11),
        ("latency_samples", 0, 1001),
        ("schedule_heights", 0, 100_001),
        ("swap_share", "-0.1", "0.34"),
        ("signer_heights", 0, 1001),
        ("rest_heights", -1, 257),
    ],
)
def test_a_setting_out_of_range_is_refused(key, too_low, too_high):
    for value in (too_low, too_high):
        with pytest.raises(InputError, match=f"{key} is .*; give a .*number from"):
            Settings(**{key: value})
