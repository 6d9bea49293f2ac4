"""Read a CSV uptime log, in long or wide form, as a spreadsheet may have saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from consensus.errors import InputError

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 30
_ROUND_TITLES = ("round", "height")
_OUTCOMES = {
    **dict.fromkeys(("1", "true", "yes", "signed"), True),
    **dict.fromkeys(("0", "false", "no", "missed"), False),
}
_WHOLE_NUMBER = re.compile(r"(\d{1,18})(?:[.,]0{1,2})?")
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?:[,.' ’]\d{3}){1,5}")


class Track(NamedTuple):
    """One validator's outcomes in consecutive rounds."""

    name: str
    first_round: int
    outcomes: list[bool]


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class _Reading(NamedTuple):
    line: int
    name: str
    round: int
    outcome: bool


class _LineError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def parse_log(text: str, source: str) -> list[Track]:
    """Tracks come in the natural order of their names, whatever the order of the rows."""
    try:
        header, rows = _table(text, source)
        titles = [cell.casefold() for cell in header.cells]
        is_long = "validator" in titles or "outcome" in titles
        tracks = _tracks((_long_form if is_long else _wide_form)(header, rows))
    except _LineError as error:
        raise InputError(f"{source}, {error}") from None
    if not tracks:
        raise InputError(f"{source} has a header and no outcomes; add rows below it")
    return sorted(tracks, key=lambda track: _natural(track.name))


def _table(text: str, source: str) -> tuple[_Row, Iterator[_Row]]:
    """The header is the first row that looks like one; titles and notes may stand above it."""
    for looks_like_header in (_names_the_round, _stands_above_outcomes):
        for delimiter in _DELIMITERS:
            top = list(islice(_rows(text, delimiter), _ROWS_SEARCHED_FOR_HEADER))
            for position, row in enumerate(top):
                if looks_like_header(row, top[position + 1 : position + 2]):
                    rest = islice(_rows(text, delimiter), position + 1, None)
                    return row, (each for each in rest if each.cells != row.cells)
    raise InputError(
        f"{source} has no header; start it with round,validator,outcome, "
        "or with round and a column for each validator"
    )


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell if cell.isalnum() and cell.isascii() else _tidy(cell) for cell in raw]
            if any(cells) and not cells[0].startswith("# "):
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise _LineError(reader.line_num, f"{error}; check its quotes") from None


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())


def _names_the_round(row: _Row, below: list[_Row]) -> bool:
    titles = [cell.casefold() for cell in row.cells if cell]
    return len(titles) > 1 and any(title in _ROUND_TITLES for title in titles)


def _stands_above_outcomes(row: _Row, below: list[_Row]) -> bool:
    """A wide log may leave the round out, and then has one row for each round."""
    if not below or any(_as_outcome(cell) is not None for cell in row.cells):
        return False
    return all(_as_outcome(cell) is not None for cell in below[0].cells if cell)


def _long_form(header: _Row, rows: Iterator[_Row]) -> Iterator[_Reading]:
    round_at, name_at, outcome_at = (
        _required_column(header, titles) for titles in (_ROUND_TITLES, ("validator",), ("outcome",))
    )
    for row in rows:
        if not (name := row.cell(name_at)):
            raise _LineError(row.line, "the validator is blank; name it, or delete the row")
        yield _Reading(row.line, name, _round(row, round_at), _outcome(row, outcome_at, name))


def _wide_form(header: _Row, rows: Iterator[_Row]) -> Iterator[_Reading]:
    round_at = _column(header, _ROUND_TITLES)
    names = {at: name for at, name in enumerate(header.cells) if name and at != round_at}
    for name in names.values():
        _column(header, (name.casefold(),))
    for position, row in enumerate(rows, start=1):
        for at, cell in enumerate(row.cells):
            if _as_outcome(cell) is not None and at > 0 and not header.cell(at):
                raise _LineError(row.line, f"column {at + 1} has no title; name its validator")
        round = position if round_at is None else _round(row, round_at)
        for at, name in names.items():
            yield _Reading(row.line, name, round, _outcome(row, at, name))


def _column(header: _Row, titles: tuple[str, ...]) -> int | None:
    found = [at for at, cell in enumerate(header.cells) if cell.casefold() in titles]
    if len(found) > 1:
        raise _LineError(header.line, f"two columns are {' or '.join(titles)}; keep one")
    return found[0] if found else None


def _required_column(header: _Row, titles: tuple[str, ...]) -> int:
    if (found := _column(header, titles)) is None:
        raise _LineError(header.line, f"no column is {titles[0]}; use round,validator,outcome")
    return found


def _round(row: _Row, column: int) -> int:
    """Reading 1.000 as a thousand is safe: were it one, the next round would show a gap."""
    cell = row.cell(column)
    if _GROUPED_NUMBER.fullmatch(cell):
        return int(re.sub(r"\D", "", cell))
    if found := _WHOLE_NUMBER.fullmatch(cell):
        return int(found[1])
    raise _LineError(row.line, f"the round is {cell[:40]!r}; write a whole number")


def _as_outcome(cell: str) -> bool | None:
    number = _WHOLE_NUMBER.fullmatch(cell)
    return _OUTCOMES.get(number[1] if number else cell.casefold())


def _outcome(row: _Row, column: int, name: str) -> bool:
    cell = row.cell(column)
    if (outcome := _as_outcome(cell)) is None:
        found = f"the unknown outcome {cell[:40]!r}" if cell else "a gap"
        raise _LineError(
            row.line, f"{name} has {found}; write 1/0, true/false, yes/no or signed/missed"
        )
    return outcome


def _tracks(readings: Iterator[_Reading]) -> list[Track]:
    by_name: dict[str, list[_Reading]] = {}
    for reading in readings:
        by_name.setdefault(reading.name.casefold(), []).append(reading)
    tracks = []
    for own in by_name.values():
        own.sort(key=lambda reading: reading.round)
        for earlier, later in pairwise(own):
            if later.round == earlier.round:
                problem = f"a duplicate of round {later.round} (line {earlier.line}); delete one"
            elif later.round > earlier.round + 1:
                problem = f"a gap: round {earlier.round + 1} is missing; add it"
            else:
                continue
            raise _LineError(later.line, f"{later.name} has {problem}")
        tracks.append(Track(own[0].name, own[0].round, [reading.outcome for reading in own]))
    return tracks


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
