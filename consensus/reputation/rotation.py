"""Taking turns: plainly, or in proportion to power as in CometBFT."""

from collections.abc import Sequence

_LARGEST_PRIORITY = 2**63 - 1  # that can be saved
_FRACTION_BITS = 64


class Rotation:
    """By the height alone. A change to who takes part moves everyone's turn."""

    priorities: list[int] | None = None

    def order(self, validators: Sequence[int], height: int) -> list[int]:
        first = (height - 1) % len(validators) if validators else 0
        return [*validators[first:], *validators[:first]]

    def advance(self, validators: Sequence[int]) -> None:
        """A height has passed among these."""


class RotationByPower(Rotation):
    """Each height adds its power to each validator's priority. The highest has the turn, and pays
    for it with the power of all. One that sits out keeps its priority, so nobody gains by that.
    """

    priorities: list[int]

    def __init__(self, powers: Sequence[int]) -> None:
        self._powers = powers
        self.priorities = [0] * len(powers)

    def order(self, validators: Sequence[int], height: int) -> list[int]:
        """Later rounds go by how soon each would reach the highest priority. By priority alone, a
        tiny validator would be second for many heights, and get all the turns that others miss.
        """
        raised = {each: self.priorities[each] + self._powers[each] for each in validators}
        highest = max(raised.values(), default=0)
        return sorted(
            validators,
            key=lambda each: ((highest - raised[each]) << _FRACTION_BITS) // self._powers[each],
        )

    def advance(self, validators: Sequence[int]) -> None:
        if not validators:
            return
        priorities, powers = self.priorities, self._powers
        for each in validators:
            priorities[each] = min(priorities[each] + powers[each], _LARGEST_PRIORITY)
        first = max(validators, key=priorities.__getitem__)
        total = sum([powers[each] for each in validators])
        priorities[first] = max(priorities[first] - total, -_LARGEST_PRIORITY)
