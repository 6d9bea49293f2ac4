"""Voting power, and the shares of it that the protocol counts on. All is in exact integers."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER


class Powers:
    """Each validator's power at one height, by its number. Reputation never changes it.

    One that has left keeps its number, with a power of 0.
    """

    def __init__(self, each: Sequence[int]) -> None:
        if not (all(type(power) is int and power >= 0 for power in each) and any(each)):
            raise InputError("a power is no whole number above 0; give each validator one")
        self.each = tuple(each)
        self.present = tuple([validator for validator, power in enumerate(each) if power])
        self.total = sum(each)
        if self.total > MAX_TOTAL_POWER:
            raise InputError(
                f"the powers add up to {self.total:,}, which is over {MAX_TOTAL_POWER:,}; "
                "divide them all by the same number"
            )
        self.quorum = 2 * self.total // 3 + 1  # more than two thirds
        self.third = self.total // 3 + 1  # more than a third, and so some of it is honest
        self.tolerated = (self.total - 1) // 3  # less than a third
        self.are_equal = len(set(each) - {0}) == 1  # of those who are present

    def __contains__(self, validator: int) -> bool:
        return validator < len(self.each) and self.each[validator] > 0

    def absent_of(self, validators: int) -> frozenset[int]:
        """Of so many numbers, those of validators that have left or are yet to join."""
        if len(self.present) == validators:
            return frozenset()
        return frozenset(range(validators)).difference(self.present)

    def of(self, validators: Iterable[int]) -> int:
        """Each counts once. A number that is nobody's, as a peer may send, counts for nothing."""
        each = self.each
        return sum([each[validator] for validator in set(validators) if validator < len(each)])

    @cached_property
    def most_faulty(self) -> int:
        """How many validators can be faulty at once, if they are the smallest."""
        return bisect_left(list(accumulate(sorted(filter(None, self.each)))), self.tolerated + 1)

    @cached_property
    def largest(self) -> frozenset[int]:
        """The fewest validators that hold a quorum. Most of their power is honest."""
        by_falling_power = sorted(range(len(self.each)), key=lambda index: -self.each[index])
        return frozenset(self.first_to_reach(self.quorum, by_falling_power))

    def spread(self, figures: Sequence[int]) -> tuple[int, int, int]:
        """Of one figure for each validator: the low, the middle and the high one, by power.

        More than a third of the power lies on either side of each, so honest figures do.
        """
        rising = sorted(range(len(figures)), key=figures.__getitem__)
        held = list(accumulate([self.each[validator] for validator in rising]))
        low, middle, high = (
            figures[rising[bisect_left(held, power)]]
            for power in (self.third, (self.total + 1) // 2, self.total - self.third + 1)
        )
        return low, middle, high

    def first_to_reach(self, power: int, validators: Iterable[int]) -> list[int]:
        """The shortest start of the list that holds this much power, or else all of it."""
        chosen = []
        for validator in validators:
            if power <= 0:
                break
            chosen.append(validator)
            power -= self.each[validator]
        return chosen
