"""Taking turns: plainly, or in proportion to power as in CometBFT."""

from collections.abc import Sequence
from operator import add

_LARGEST_PRIORITY = 2**63 - 1  # that can be saved
_SPREAD_IN_TOTALS = 2  # at a change, priorities further apart than this are scaled down
_HEIGHTS_LOOKED_AHEAD = 8  # each takes a pass over all validators, and few rounds fail in a row


class Rotation:
    """By the height alone. A change to who takes part moves everyone's turn."""

    priorities: list[int] | None = None

    def order(self, validators: Sequence[int], height: int) -> list[int]:
        first = (height - 1) % len(validators) if validators else 0
        return [*validators[first:], *validators[:first]]

    def advance(self, validators: Sequence[int]) -> None:
        """A height has passed among these."""

    def change_powers(self, powers: Sequence[int]) -> None:
        """This one takes no notice of power."""


class RotationByPower(Rotation):
    """Each height adds its power to each validator's priority. The highest has the turn, and pays
    for it with the power of all. One that sits out keeps its priority, so nobody gains by that.
    """

    priorities: list[int]

    def __init__(self, powers: Sequence[int]) -> None:
        self._powers = powers
        self.priorities = [0] * len(powers)

    def change_powers(self, powers: Sequence[int]) -> None:
        """One that joins or returns starts behind all, or it could gain a turn by doing so."""
        before, total = self._powers, sum(powers)
        priorities = {
            each: self.priorities[each] if before[each:] and before[each] else -total - total // 8
            for each, power in enumerate(powers)
            if power
        }
        spread = max(priorities.values()) - min(priorities.values())
        divisor = max(-(-spread // (_SPREAD_IN_TOTALS * total)), 1)
        mean = sum(priorities.values()) // len(priorities)
        self._powers = powers
        self.priorities = [
            (priorities.get(each, mean) - mean) // divisor for each in range(len(powers))
        ]

    def order(self, validators: Sequence[int], height: int) -> list[int]:
        """The first rounds go to those who have the next heights, and the rest by falling power."""
        powers = [self._powers[each] for each in validators]
        priorities, total = [self.priorities[each] for each in validators], sum(powers)
        next_up = []
        for _ in validators[:_HEIGHTS_LOOKED_AHEAD]:
            priorities = list(map(add, priorities, powers))
            place = priorities.index(max(priorities))
            priorities[place] -= total
            next_up.append(validators[place])
        rest = sorted(validators, key=lambda each: (-self._powers[each], -self.priorities[each]))
        return list(dict.fromkeys(next_up + rest))

    def advance(self, validators: Sequence[int]) -> None:
        if not validators:
            return
        priorities, powers = self.priorities, self._powers
        for each in validators:
            priorities[each] = min(priorities[each] + powers[each], _LARGEST_PRIORITY)
        first = max(validators, key=priorities.__getitem__)
        total = sum([powers[each] for each in validators])
        priorities[first] = max(priorities[first] - total, -_LARGEST_PRIORITY)
