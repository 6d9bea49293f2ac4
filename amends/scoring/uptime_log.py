"""Read a CSV uptime log, in long or wide form, as a spreadsheet may have saved it."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from consensus.errors import InputError
from devnet.tables import LineError, Row, find_table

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


class _Reading(NamedTuple):
    line: int
    name: str
    round: int
    outcome: bool


def parse_log(text: str, source: str) -> list[Track]:
    """Tracks come in the natural order of their names, whatever the order of the rows."""
    try:
        header, rows = _table(text, source)
        titles = [cell.casefold() for cell in header.cells]
        is_long = "validator" in titles or "outcome" in titles
        tracks = _tracks((_long_form if is_long else _wide_form)(header, rows))
    except LineError as error:
        raise InputError(f"{source}, {error}") from None
    if not tracks:
        raise InputError(f"{source} has a header and no outcomes; add rows below it")
    return sorted(tracks, key=lambda track: _natural(track.name))


def _table(text: str, source: str) -> tuple[Row, Iterator[Row]]:
    for is_header in (_names_the_round, _stands_above_outcomes):
        if table := find_table(text, is_header):
            return table
    raise InputError(
        f"{source} has no header; start it with round,validator,outcome, "
        "or with round and a column for each validator"
    )


def _names_the_round(row: Row, below: list[Row]) -> bool:
    titles = [cell.casefold() for cell in row.cells if cell]
    return len(titles) > 1 and any(title in _ROUND_TITLES for title in titles)


def _stands_above_outcomes(row: Row, below: list[Row]) -> bool:
    """A wide log may leave the round out, and then has one row for each round."""
    if not below or any(_as_outcome(cell) is not None for cell in row.cells):
        return False
    return all(_as_outcome(cell) is not None for cell in below[0].cells if cell)


def _long_form(header: Row, rows: Iterator[Row]) -> Iterator[_Reading]:
    round_at, name_at, outcome_at = (
        _required_column(header, titles) for titles in (_ROUND_TITLES, ("validator",), ("outcome",))
    )
    for row in rows:
        if not (name := row.cell(name_at)):
            raise LineError(row.line, "the validator is blank; name it, or delete the row")
        yield _Reading(row.line, name, _round(row, round_at), _outcome(row, outcome_at, name))


def _wide_form(header: Row, rows: Iterator[Row]) -> Iterator[_Reading]:
    round_at = _column(header, _ROUND_TITLES)
    names = {at: name for at, name in enumerate(header.cells) if name and at != round_at}
    for name in names.values():
        _column(header, (name.casefold(),))
    for position, row in enumerate(rows, start=1):
        for at, cell in enumerate(row.cells):
            if _as_outcome(cell) is not None and at > 0 and not header.cell(at):
                raise LineError(row.line, f"column {at + 1} has no title; name its validator")
        round = position if round_at is None else _round(row, round_at)
        for at, name in names.items():
            yield _Reading(row.line, name, round, _outcome(row, at, name))


def _column(header: Row, titles: tuple[str, ...]) -> int | None:
    found = [at for at, cell in enumerate(header.cells) if cell.casefold() in titles]
    if len(found) > 1:
        raise LineError(header.line, f"two columns are {' or '.join(titles)}; keep one")
    return found[0] if found else None


def _required_column(header: Row, titles: tuple[str, ...]) -> int:
    if (found := _column(header, titles)) is None:
        raise LineError(header.line, f"no column is {titles[0]}; use round,validator,outcome")
    return found


def _round(row: Row, column: int) -> int:
    """Reading 1.000 as a thousand is safe: were it one, the next round would show a gap."""
    cell = row.cell(column)
    if _GROUPED_NUMBER.fullmatch(cell):
        return int(re.sub(r"\D", "", cell))
    if found := _WHOLE_NUMBER.fullmatch(cell):
        return int(found[1])
    raise LineError(row.line, f"the round is {cell[:40]!r}; write a whole number")


def _as_outcome(cell: str) -> bool | None:
    number = _WHOLE_NUMBER.fullmatch(cell)
    return _OUTCOMES.get(number[1] if number else cell.casefold())


def _outcome(row: Row, column: int, name: str) -> bool:
    cell = row.cell(column)
    if (outcome := _as_outcome(cell)) is None:
        found = f"the unknown outcome {cell[:40]!r}" if cell else "a gap"
        raise LineError(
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
            raise LineError(later.line, f"{later.name} has {problem}")
        tracks.append(Track(own[0].name, own[0].round, [reading.outcome for reading in own]))
    return tracks


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
