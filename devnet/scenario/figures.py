"""The numbers of a table, exactly, in whichever way its spreadsheet writes them."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from devnet.tables import LineError

_BLANKS = {"", "-", "–", "—", "n/a", "#n/a", "na", "nan", "null", "none"}
_MAX_LENGTH = 120
_FIGURE = re.compile(r"\+?([0-9.,' ’_]*[0-9][.,]?)([eE][+-]?[0-9]{1,2})? ?(%|[A-Za-z]{2,10})?")


def _digits_with(mark: str, separator: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{separator} '’_]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    return re.compile(rf"({in_threes}|{in_lakhs}|\d*)(?:[{mark}](\d*))?")


_BY_DECIMAL_MARK = {".": _digits_with(".", ","), ",": _digits_with(",", ".")}


class Cell(NamedTuple):
    line: int
    text: str


class Figure(NamedTuple):
    value: Decimal  # 0 for a blank
    unit: str = ""
    is_cut: bool = False  # it has an exponent in place of its last digits


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def is_figure(text: str) -> bool:
    return bool(_readings(text))


def read_figures(cells: Sequence[Cell], implausible: int | None = None) -> list[Figure]:
    """Whether 1,234 is over a thousand is for the other cells to show. It is never guessed.

    A cell that would be `implausible` or more in one of two readings shows that the other holds.
    """
    readings = [_checked_readings(cell) for cell in cells]
    marks = set(_BY_DECIMAL_MARK)
    for cell, by_mark in zip(cells, readings, strict=True):
        if not marks & by_mark.keys():
            raise LineError(
                cell.line,
                f"{cell.text!r} has another decimal mark than the numbers before it; "
                "write them all in one way",
            )
        marks &= by_mark.keys()
    if len(marks) > 1 and implausible:
        marks = {
            mark for mark in marks if all(each[mark].value < implausible for each in readings)
        } or marks
    for cell, by_mark in zip(cells, readings, strict=True):
        if len(values := {by_mark[mark].value for mark in marks}) > 1:
            raise LineError(
                cell.line,
                f"{cell.text!r} may mean {max(values):f} or {min(values):f}; remove the separators "
                f"of thousands, or if these are decimals add a 0 to them",
            )
    mark = marks.pop()
    return [each[mark] for each in readings]


def _checked_readings(cell: Cell) -> dict[str, Figure]:
    if is_blank(cell.text):
        return dict.fromkeys(_BY_DECIMAL_MARK, Figure(Decimal(0)))
    if readings := _readings(cell.text):
        return readings
    raise LineError(
        cell.line, f"{cell.text!r:.60} is no number of 0 or more; write one such as 1200 or 12.5"
    )


def _readings(text: str) -> dict[str, Figure]:
    """By the decimal mark that each takes for granted."""
    if len(text) > _MAX_LENGTH or not (found := _FIGURE.fullmatch(text)):
        return {}
    digits, exponent, unit = found.groups("")
    readings = {}
    for mark, pattern in _BY_DECIMAL_MARK.items():
        if parts := pattern.fullmatch(digits):
            whole, fraction = re.sub(r"\D", "", parts[1]), parts[2] or ""
            if exponent and whole != parts[1]:
                continue
            value = Decimal(f"{whole}.{fraction}{exponent}")
            is_cut = bool(exponent) and int(exponent[1:]) > len(fraction)
            readings[mark] = Figure(value, unit.casefold(), is_cut)
    return readings
