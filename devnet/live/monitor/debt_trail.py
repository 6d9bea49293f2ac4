"""What each validator owed at the heights at which the observer looked."""

from array import array
from collections import deque
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import msgspec

from node.api.shapes import Reputation

_KEPT_LOOKS = 10_000
_MOST_POINTS = 500
_MOST_DEBTORS = 8
_AWAY = -1  # it has no power


class DebtLine(msgspec.Struct):
    validator: int
    owed_ms: list[int | None]


class DebtChart(msgspec.Struct):
    heights: list[int]
    credit_ms: list[int | None]  # of the selected validator
    lines: list[DebtLine]


class _Look(NamedTuple):
    height: int
    owed_ms: Sequence[int]
    credit_ms: Sequence[int]


class DebtTrail:
    def __init__(self) -> None:
        self._looks: deque[_Look] = deque(maxlen=_KEPT_LOOKS)

    def add(self, reputation: Reputation) -> None:
        if any(debts := [each.debt if each.power else None for each in reputation.validators]):
            owed_ms = array("q", [each.owed_ms if each else _AWAY for each in debts])
            credit_ms = array("q", [each.credit_ms if each else _AWAY for each in debts])
            self._looks.append(_Look(reputation.height, owed_ms, credit_ms))

    def chart(self, latest_heights: int | None, selected: int | None) -> DebtChart | None:
        """Of the selected validator and the greatest debtors. None if the policy keeps no debts."""
        if not self._looks:
            return None
        first = self._looks[-1].height - latest_heights if latest_heights else -1
        looks = [look for look in self._looks if look.height > first]
        # A debt rises at once and falls slowly, so looks that are skipped hide little.
        step = -(-len(looks) // _MOST_POINTS)
        looks = looks[::-step][::-1]
        owed_ms = list(zip_longest(*(look.owed_ms for look in looks), fillvalue=_AWAY))
        credits = zip_longest(*(look.credit_ms for look in looks), fillvalue=_AWAY)
        credit_ms = next((own for index, own in enumerate(credits) if index == selected), ())
        worst = sorted(range(len(owed_ms)), key=lambda index: -max(owed_ms[index]))
        shown = sorted(sorted(worst, key=lambda index: index != selected)[:_MOST_DEBTORS])
        return DebtChart(
            heights=[look.height for look in looks],
            credit_ms=_with_gaps(credit_ms),
            lines=[DebtLine(index, _with_gaps(owed_ms[index])) for index in shown],
        )


def _with_gaps(figures: Sequence[int]) -> list[int | None]:
    return [None if each == _AWAY else each for each in figures]
