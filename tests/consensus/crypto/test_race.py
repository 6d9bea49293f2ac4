import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.crypto import race
from consensus.crypto.race import Race
from consensus.limits import MAX_TOTAL_POWER
from consensus.reputation import ONE
from tests.consensus.crypto.test_draws import TRIALS, assert_frequencies

WEIGHTS = st.lists(st.integers(0, ONE), min_size=2, max_size=20)
SEEDS = st.binary(max_size=8)


def without(validator, order):
    return [each for each in order if each != validator]


@given(WEIGHTS, SEEDS, st.data())
def test_a_change_of_one_weight_moves_that_validator_alone_and_only_its_way(weights, seed, data):
    everyone, powers = range(len(weights)), [index % 3 + 1 for index in range(len(weights))]
    changed, raised = data.draw(st.sampled_from(everyone)), list(weights)
    raised[changed] += data.draw(st.integers(1, ONE))
    before, after = (Race(seed, powers).by_power(everyone, each) for each in (weights, raised))
    assert without(changed, before) == without(changed, after)
    assert after.index(changed) <= before.index(changed)


@given(WEIGHTS, SEEDS, st.data())
def test_one_that_sits_out_or_is_drawn_apart_moves_nobody_else(weights, seed, data):
    everyone, powers = range(len(weights)), [weight % 3 + 1 for weight in weights]
    absent = data.draw(st.sampled_from(everyone))
    for draw in (Race.by_power, Race.shuffled):
        apart = Race(seed, powers)
        draw(apart, [absent])
        rest = draw(apart, without(absent, everyone))
        assert rest == without(absent, draw(Race(seed, powers), everyone))


@given(st.integers(1, 2**63), SEEDS)
def test_a_bound_one_higher_moves_the_answer_by_one_at_most(bound, seed):
    assert Race(seed, [1]).below(bound + 1) - Race(seed, [1]).below(bound) in (0, 1)


@pytest.mark.parametrize("unit", [1, MAX_TOTAL_POWER // 100])
def test_each_wins_by_its_power_times_its_weight(unit):
    powers, weights = [unit, 9 * unit, 30 * unit, 60 * unit], [ONE, ONE, ONE, ONE // 6]
    firsts = [Race(b"%d" % seed, powers).by_power(range(4), weights)[0] for seed in range(TRIALS)]
    assert_frequencies(Counter(firsts), {0: 0.02, 1: 0.18, 2: 0.6, 3: 0.2})


@given(st.integers(1, 2**64 - 1))
def test_the_integer_logarithm_is_near_the_true_one(number):
    (distance,) = race._distances([number])
    assert distance / 2**112 == pytest.approx(64 - math.log2(number | 1), abs=2e-7)


def test_it_takes_whatever_iterables_the_draws_of_version_1_take():
    assert sorted(Race(b"", [1] * 3).shuffled(filter(None, range(3)))) == [1, 2]
    assert sorted(Race(b"", [1] * 3).weighted(range(3), (n * n for n in range(3)))) == [0, 1, 2]


def test_what_is_no_validator_can_be_drawn_too():
    items = ["a", (1,), 0, 0, 300, -1]
    orders = {tuple(Race(b"%d" % seed, [1, 2]).shuffled(items)) for seed in range(50)}
    assert len(orders) > 40
    assert all(Counter(order) == Counter(items) for order in orders)
