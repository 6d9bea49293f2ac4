"""Aptos's leader reputation, with less weight for slow proposers: its pull request 19616."""

from collections import Counter, deque
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec

from consensus.reputation.fixed import ONE, exact, power, to_decimal, to_fixed
from consensus.reputation.policies.aptos import AptosPolicy
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings

_DEADBAND = Decimal("1.3")
_CAP = Decimal(4)
_EXPONENT = Decimal(2)
_LEAST_SAMPLES = 2
_OF_LATENCY = ("latency_deadband", "latency_cap", "latency_exponent", "latency_samples")
_LEAST_ELIGIBLE_WEIGHT = ONE // 2  # ours: below it a validator has lost most of its turns

# The milliseconds between two blocks, and then the validators that share them. Flat, to be small.
_Interval = tuple[int, ...]


class AptosLatencyPolicy(AptosPolicy):
    READS = (*AptosPolicy.READS, *_OF_LATENCY)
    READS_ON_A_CHAIN_ONLY = (*AptosPolicy.READS_ON_A_CHAIN_ONLY, *_OF_LATENCY)

    def __init__(self, validators: int, settings: Settings) -> None:
        super().__init__(validators, settings)
        self._deadband = to_fixed(settings.latency_deadband or _DEADBAND)
        self._cap = to_fixed(settings.latency_cap or _CAP)
        self._exponent = to_fixed(settings.latency_exponent or _EXPONENT)
        self._least_samples = settings.latency_samples or _LEAST_SAMPLES
        self._factors = [ONE] * validators
        self._last_block: tuple[int, int] | None = None  # its proposer and its time
        self._intervals: deque[_Interval] = deque()  # between the blocks of the proposer window
        self._samples = _Samples(validators, self._least_samples)

    def change_powers(self, powers: Sequence[int]) -> None:
        super().change_powers(powers)
        self._factors += [ONE] * (len(powers) - len(self._factors))
        self._recount()

    def observe(self, block: BlockFacts) -> None:
        super().observe(block)
        self._intervals.append(self._interval_before(block))
        self._samples.count(self._intervals[-1], 1)
        while len(self._intervals) >= self._proposer_heights:
            self._samples.count(self._intervals.popleft(), -1)
        median_us = self._samples.median_us(self._present)
        for index in self._present:
            mean_us = self._samples.means_us[index]
            if mean_us and self._standings[index].eligible:
                self._factors[index] = self._factor(mean_us, median_us)
            elif not mean_us and block.time_ms is None:
                self._factors[index] = ONE  # a forecast brings no samples, and assumes good ones
        self._apply_factors()

    def save(self) -> object:
        return super().save(), self._factors, self._last_block, list(self._intervals)

    def restore(self, saved: Any) -> None:
        kinds = tuple[Any, list[int], tuple[int, int] | None, list[_Interval]]
        accounts, self._factors, self._last_block, intervals = msgspec.convert(saved, kinds)
        super().restore(accounts)
        self._intervals = deque(intervals)
        self._recount()

    def _recount(self) -> None:
        self._samples = _Samples(len(self._factors), self._least_samples)
        for interval, times in Counter(self._intervals).items():  # few differ, in a long window
            self._samples.count(interval, times)
        self._apply_factors()

    def _interval_before(self, block: BlockFacts) -> _Interval:
        last, self._last_block = self._last_block, None
        if block.proposer is None or block.time_ms is None:
            return ()
        self._last_block = block.proposer, block.time_ms
        if last is None or block.time_ms <= last[1]:
            return ()
        last_proposer, last_time_ms = last
        return (block.time_ms - last_time_ms, *(block.missed or (last_proposer, block.proposer)))

    def _factor(self, mean_us: int, median_us: int) -> int:
        if ONE * mean_us <= self._deadband * median_us:
            return ONE
        excess = min(ONE * ONE * mean_us // (self._deadband * median_us), self._cap)
        return ONE * ONE // _raised(excess, self._exponent)

    def _apply_factors(self) -> None:
        """Only to the active: the others keep the weight that `aptos` gives them."""
        self._standings = [
            _slowed(factor) if factor < ONE and standing.eligible else standing
            for standing, factor in zip(self._standings, self._factors, strict=True)
        ]


class _Samples:
    """Each validator's mean share of the intervals, or 0 while it has too few."""

    def __init__(self, validators: int, least: int) -> None:
        self.means_us = [0] * validators
        self._totals_us = [0] * validators
        self._counts = [0] * validators
        self._least = least

    def count(self, interval: _Interval, times: int) -> None:
        """Take an interval in so many times, or out again with -1."""
        sharers = interval[1:]
        for index in sharers:
            self._totals_us[index] += times * (1000 * interval[0] // len(sharers))
            count = self._counts[index] = self._counts[index] + times
            self.means_us[index] = self._totals_us[index] // count if count >= self._least else 0

    def median_us(self, validators: Sequence[int]) -> int:
        means = sorted(filter(None, map(self.means_us.__getitem__, validators)))
        return (means[(len(means) - 1) // 2] + means[len(means) // 2]) // 2 if means else 0


def _slowed(factor: int) -> Standing:
    is_eligible = factor >= _LEAST_ELIGIBLE_WEIGHT
    note = f"its blocks came slowly, which leaves it {100 * factor // ONE}% of its weight"
    return Standing(factor, is_eligible, "slowed" if is_eligible else "excluded", note=note)


@lru_cache(maxsize=1024)  # most ratios stay as they were from one height to the next
def _raised(base: int, exponent: int) -> int:
    whole, fraction = divmod(exponent, ONE)
    if not fraction:  # as usual, and much quicker
        return int(ONE * base**whole // ONE**whole)
    with exact():
        return to_fixed(power(to_decimal(base), to_decimal(exponent)))
