"""Divide validators among regions, so that each region holds its share of their power.

Nearest means the least sum of squared errors. Finding that is a partition problem, so the search
has a budget, within which it is exact for small sets. All is in integers, and so alike everywhere.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import lcm

_SEARCH_STEPS = 30_000
_ROUNDS_OF_TRADES = 8


@lru_cache(maxsize=64)
def divide(powers: tuple[int, ...], shares: tuple[float, ...]) -> tuple[int, ...]:
    """For each validator, the number of its share."""
    fractions = [Fraction(str(share)) for share in shares]
    scale = lcm(*(each.denominator for each in fractions))
    parts = [int(each * scale) for each in fractions]
    order = sorted(range(len(powers)), key=lambda index: -powers[index])
    sizes = [powers[index] * sum(parts) for index in order]
    wants = [part * sum(powers) for part in parts]
    places = _search(sizes, wants)
    for size, place in zip(sizes, places, strict=True):
        wants[place] -= size
    for _ in range(_ROUNDS_OF_TRADES):
        if not _trade(sizes, places, wants):
            break
    return tuple(place for _, place in sorted(zip(order, places, strict=True)))


def _search(sizes: Sequence[int], wants: Sequence[int]) -> list[int]:
    """Branch and bound. It starts by giving each, largest first, to the region that lacks most."""
    lacks, regions = list(wants), range(len(wants))
    best: list[int] = []
    least_error = steps = 0

    def extend(places: list[int]) -> None:
        nonlocal best, least_error, steps
        steps += len(regions)
        if len(places) == len(sizes):
            error = sum(lack * lack for lack in lacks)
            if not best or error < least_error:
                best, least_error = places, error
            return
        # What a region has too much can only grow.
        if best and sum(lack * lack for lack in lacks if lack < 0) >= least_error:
            return
        for region in sorted(regions, key=lambda each: -lacks[each]):
            if best and steps > _SEARCH_STEPS:
                return
            lacks[region] -= sizes[len(places)]
            extend([*places, region])
            lacks[region] += sizes[len(places)]

    extend([])
    return best


def _trade(sizes: Sequence[int], places: list[int], lacks: list[int]) -> bool:
    """Move one validator, or swap two, wherever that helps. Returns whether any did."""
    before = list(places)

    def shifts(amount: int, source: int, target: int) -> bool:
        if helps := 0 < amount < lacks[target] - lacks[source]:
            lacks[source] += amount
            lacks[target] -= amount
        return helps

    for index, size in enumerate(sizes):
        if shifts(size, places[index], neediest := lacks.index(max(lacks))):
            places[index] = neediest
    for larger, smaller in combinations(range(len(sizes)), 2):
        if shifts(sizes[larger] - sizes[smaller], places[larger], places[smaller]):
            places[larger], places[smaller] = places[smaller], places[larger]
    return places != before
