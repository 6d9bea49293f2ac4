from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.crypto.draws import Draws
from consensus.crypto.race import Race

TRIALS = 4000


@pytest.fixture(params=[Draws, lambda seed: Race(seed, [1] * 7)], ids=["version 1", "race"])
def seeded(request):
    return request.param


def assert_frequencies(counts, shares):
    for item, share in shares.items():
        deviation = (TRIALS * share * (1 - share)) ** 0.5
        assert abs(counts[item] - TRIALS * share) <= 4.5 * deviation + 1


@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=30), st.binary(max_size=8))
def test_both_draws_yield_each_item_once(seeded, weights, seed):
    items = list(range(-2, len(weights) - 2))
    assert sorted(seeded(seed).weighted(items, weights)) == items
    assert sorted(seeded(seed).shuffled(items)) == items


@pytest.mark.parametrize("size", [2, 3, 7])
def test_the_uniform_draw_is_uniform_in_each_place(seeded, size):
    draws = seeded(b"uniform")
    orders = [draws.shuffled(range(size)) for _ in range(TRIALS)]
    for place in range(size):
        counts = Counter(order[place] for order in orders)
        assert_frequencies(counts, dict.fromkeys(range(size), 1 / size))


@pytest.mark.parametrize("weights", [[1, 1], [1, 2, 7], [1000, 10, 1, 500, 250]])
def test_the_weighted_draw_follows_the_weights_in_the_first_two_places(seeded, weights):
    draws, total, items = seeded(b"weighted"), sum(weights), range(len(weights))
    orders = [draws.weighted(items, weights) for _ in range(TRIALS)]
    first = {item: weights[item] / total for item in items}
    second = {
        item: sum(first[o] * weights[item] / (total - weights[o]) for o in items if o != item)
        for item in items
    }
    assert_frequencies(Counter(order[0] for order in orders), first)
    assert_frequencies(Counter(order[1] for order in orders), second)


def test_a_large_bound_has_no_modulo_bias(seeded):
    draws, bound = seeded(b"bias"), 3 * 2**62
    thirds = Counter(draws.below(bound) // 2**62 for _ in range(TRIALS))
    assert_frequencies(thirds, dict.fromkeys(range(3), 1 / 3))
