"""What each validator owed at the heights at which the observer looked."""

from array import array
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from node.api.shapes import Reputation

_KEPT_LOOKS = 10_000
_MOST_POINTS = 500
_MOST_DEBTORS = 8


class DebtLine(msgspec.Struct):
    validator: int
    owed_ms: list[int]


class DebtChart(msgspec.Struct):
    heights: list[int]
    credit_ms: list[int]  # of the selected validator
    lines: list[DebtLine]


class _Look(NamedTuple):
    height: int
    owed_ms: Sequence[int]
    credit_ms: Sequence[int]


class DebtTrail:
    def __init__(self) -> None:
        self._looks: deque[_Look] = deque(maxlen=_KEPT_LOOKS)

    def add(self, reputation: Reputation) -> None:
        if debts := [each.debt for each in reputation.validators if each.debt]:
            owed_ms = array("q", [each.owed_ms for each in debts])
            credit_ms = array("q", [each.credit_ms for each in debts])
            self._looks.append(_Look(reputation.height, owed_ms, credit_ms))

    def chart(self, latest_heights: int | None, selected: int) -> DebtChart | None:
        """Of the selected validator and the greatest debtors. None if the policy keeps no debts."""
        if not self._looks:
            return None
        first = self._looks[-1].height - latest_heights if latest_heights else -1
        looks = [look for look in self._looks if look.height > first]
        # A debt rises at once and falls slowly, so looks that are skipped hide little.
        step = -(-len(looks) // _MOST_POINTS)
        looks = looks[::-step][::-1]
        owed_ms = list(zip(*(look.owed_ms for look in looks), strict=True))
        worst = sorted(range(len(owed_ms)), key=lambda index: -max(owed_ms[index]))
        shown = sorted([selected, *[each for each in worst if each != selected]][:_MOST_DEBTORS])
        return DebtChart(
            heights=[look.height for look in looks],
            credit_ms=[look.credit_ms[selected] for look in looks],
            lines=[DebtLine(index, list(owed_ms[index])) for index in shown],
        )
