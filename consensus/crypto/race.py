"""Draws as a race, which a proposer cannot steer by varying its block.

The seed gives each validator a distance of its own. It runs at a speed equal to its weight, and
the order is that of arrival. Distances are exponential, so each wins in proportion to its speed.
A change to one weight, or to who takes part, moves that one validator and nobody else. In `Draws`,
by contrast, any such change redraws the whole order.
"""

import struct
from collections.abc import Sequence
from functools import cache
from hashlib import shake_256
from itertools import pairwise

from consensus.crypto.draws import WORD_RANGE, Draws, check_bound

_WORD_BITS = 64
_SEGMENT_BITS = 10  # the logarithm is a straight line on each of so many bits' worth of segments
_REST_BITS = _WORD_BITS - 1 - _SEGMENT_BITS
_REST_MASK = (1 << _REST_BITS) - 1
_LOG_BITS = 48
_TIME_BITS = 64  # more for the division, since a speed is a power times a weight


class Race(Draws):
    def __init__(self, seed: bytes, powers: Sequence[int]) -> None:
        super().__init__(seed)
        self._seed = seed
        self._powers = powers
        self._heats: list[tuple[int, ...]] = []  # each has a number for every validator
        self._heats_run = [0] * len(powers)

    def below(self, bound: int) -> int:
        """By scaling, so a slightly different bound gives nearly the same answer."""
        check_bound(bound)
        return (next(self._words) * WORD_RANGE + next(self._words)) * bound // WORD_RANGE**2

    def shuffled(self, items: Sequence[int]) -> list[int]:
        items = list(items)  # `Draws` takes any iterable
        return _by_time(items, [-number for number in self._numbers(items)])

    def weighted(self, items: Sequence[int], weights: Sequence[int]) -> list[int]:
        weights = list(weights)
        if len(set(weights)) == 1:  # the same order, without the logarithms
            return self.shuffled(items)
        runners = zip(_distances(self._numbers(items)), weights, strict=True)
        return _by_time(items, [way // (speed if speed > 1 else 1) for way, speed in runners])

    def by_power(
        self, validators: Sequence[int], weights: Sequence[int] | None = None
    ) -> list[int]:
        speeds = [self._powers[validator] for validator in validators]
        if weights is not None:
            pairs = zip(speeds, weights, strict=True)
            speeds = [power * weight if weight > 1 else power for power, weight in pairs]
        return self.weighted(validators, speeds)

    def _numbers(self, items: Sequence[int]) -> list[int]:
        """A validator that is drawn again gets its next number, whoever else was drawn between."""
        numbers, heats, heats_run = [], self._heats, self._heats_run
        if not heats and isinstance(items, range) and items == range(len(heats_run)):
            self._heats_run = [1] * len(items)  # the usual draw, of everyone at once
            return list(self._add_heat())
        for item in items:
            if not (isinstance(item, int) and 0 <= item < len(heats_run)):
                numbers.append(next(self._words))  # a policy may draw what is no validator
                continue
            if (heat := heats_run[item]) == len(heats):
                self._add_heat()
            heats_run[item] += 1
            numbers.append(heats[heat][item])
        return numbers

    def _add_heat(self) -> tuple[int, ...]:
        stream = shake_256(b"amends/race\0" + self._seed + len(self._heats).to_bytes(8, "big"))
        runners = len(self._powers)
        self._heats.append(struct.unpack(f">{runners}Q", stream.digest(8 * runners)))
        return self._heats[-1]


def _by_time(items: Sequence[int], times: Sequence[int]) -> list[int]:
    return [items[place] for place in sorted(range(len(items)), key=times.__getitem__)]


def _distances(numbers: Sequence[int]) -> list[int]:
    """-log₂ of each number as a fraction of the range, scaled to a whole number."""
    lines, distances = _lines(), []
    for number in numbers:
        number |= 1
        halvings = _WORD_BITS - number.bit_length()
        number <<= halvings
        start, fall = lines[number >> _REST_BITS]
        distance = (halvings << _LOG_BITS) + start - (fall * (number & _REST_MASK) >> _REST_BITS)
        distances.append(distance << _TIME_BITS)
    return distances


@cache
def _lines() -> dict[int, tuple[int, int]]:
    """By the top bits of a number in the upper half: where -log₂ starts, and how far it falls."""
    ends = enumerate(pairwise(_logarithms()), start=1 << _SEGMENT_BITS)
    return {top: ((1 << _LOG_BITS) - low, high - low) for top, (low, high) in ends}


def _logarithms() -> list[int]:
    """log₂ at the ends of the segments from 1 to 2. Floats could differ between platforms."""
    logs = []
    for segment in range(1 << _SEGMENT_BITS):
        value, log = WORD_RANGE + (segment << (_WORD_BITS - _SEGMENT_BITS)), 0
        for _ in range(_LOG_BITS):  # squaring doubles a logarithm, and so reveals its next bit
            value = value * value // WORD_RANGE
            bit = value // (2 * WORD_RANGE)
            value, log = value >> bit, 2 * log + bit
        logs.append(log)
    return [*logs, 1 << _LOG_BITS]
