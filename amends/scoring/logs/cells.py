"""What one cell of a log means: an outcome, or a round."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from devnet.tables import LineError, Row

NO_OUTCOME = 2  # beside 1 and 0, so that a row of cells fits in bytes

_OUTCOMES = {
    **dict.fromkeys(("1", "true", "yes", "signed"), 1),
    **dict.fromkeys(("0", "false", "no", "missed"), 0),
}
_MAX_DIGITS = 18
_WHOLE_NUMBER = re.compile(r"(\d{1,18})(?:[.,]0{1,2})?")
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?:[,.' ’]\d{3}){1,5}")
_WITH_EXPONENT = re.compile(r"\d{1,18}(?:[.,]\d{1,24})?[eE]\+?\d{1,2}")


@lru_cache(4096)
def as_outcome(cell: str) -> int:
    if number := _WHOLE_NUMBER.fullmatch(cell):
        cell = number[1]
    elif (value := _with_exponent(cell)) in (0, 1):
        return int(value == 1)
    return _OUTCOMES.get(cell.casefold(), NO_OUTCOME)


def is_outcome(cell: str) -> bool:
    return as_outcome(cell) != NO_OUTCOME


def outcome_error(row: Row, column: int, name: str, other_fix: str = "") -> LineError:
    cell = row.cell(column)
    found = f"the unknown outcome {cell[:40]!r}" if cell else "a gap"
    return LineError(
        row.line, f"{name} has {found}; write 1/0, true/false, yes/no or signed/missed{other_fix}"
    )


class RoundReader:
    """Reads one column of a file."""

    def __init__(self, column: int) -> None:
        self._column = column
        self._padded: dict[int, tuple[int, str]] = {}  # with the line and the cell of each

    def read(self, row: Row) -> int:
        """Reading 1.000 as a thousand is safe: were it one, the next round would show a gap."""
        cell = row.cell(self._column)
        if cell.isdecimal() and len(cell) <= _MAX_DIGITS:
            return int(cell)
        if _GROUPED_NUMBER.fullmatch(cell):
            return int(re.sub(r"\D", "", cell))
        if found := _WHOLE_NUMBER.fullmatch(cell):
            return int(found[1])
        value = _with_exponent(cell)
        if value is None or value != int(value) or value.adjusted() >= _MAX_DIGITS:
            raise LineError(row.line, f"the round is {cell[:40]!r}; write a whole number")
        if int(value.as_tuple().exponent) > 0:
            self._padded.setdefault(int(value), (row.line, cell))
        return int(value)

    def check_digits(self, rounds: Iterable[int]) -> None:
        """1.01E+03 may be 1010, or 1013 cut short. Only a round next to it shows which."""
        if not self._padded:
            return
        beside = {each for each in rounds if each - 1 in self._padded or each + 1 in self._padded}
        for round, (line, cell) in self._padded.items():
            if round - 1 not in beside and round + 1 not in beside:
                raise LineError(
                    line,
                    f"the round {cell} has lost digits; "
                    "format the column as whole numbers, and export it again",
                )


def _with_exponent(cell: str) -> Decimal | None:
    return Decimal(cell.replace(",", ".")) if _WITH_EXPONENT.fullmatch(cell) else None
