"""A trace's file as records, whether it is CSV, JSON or JSON Lines."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from consensus.errors import InputError
from devnet.faults.traces.periods import MAX_OUTAGES
from devnet.faults.traces.times import UNIT_TICKS
from devnet.tables import LineError, find_table

# Of several that a file has, the earliest here counts.
_NAMES = {
    "node": "validator node server host machine instance peer moniker address service name id",
    "start": "start started begin began from since down failed opened",
    "end": "end ended until to up stop stopped finish finished recovered recovery restored "
    "resolved closed",
    "duration": "duration length downtime elapsed for",
    "time": "time timestamp datetime ts t at when date",
    "event": "event state status action type kind",
}
_SUBJECTS = {"outage", "fault", "failure", "incident", "downtime", "down", "event"}
_OF_A_TIME = {"time", "timestamp", "datetime", "date", "ts", "at"}
_QUALIFIERS = {"node": {"id", "name", "address"}, "event": {"type", "kind", "name"}}
_GLUED = re.compile(r"^(host|node|server|start|end|event)(name|id|time|date|type)$", re.IGNORECASE)
_LONGEST_TITLE = 100
_MOST_COLUMNS = 1000
_SHAPES = (
    ("node", "start", "end", "duration"),
    ("node", "start", "end"),
    ("node", "start", "duration"),
    ("node", "time", "event"),
)
_NOTES = {"utc", "iso", "unix", "epoch", "in"}
_BLANKS = {"", "-", "–", "—", "n/a", "#n/a", "na", "nan", "nat", "null", "none", "ongoing", "open"}
_NEEDED = "node, start and end (or duration), or else node, time and event"
_TOTALS = {"total", "totals", "sum", "grand total"}
_JSON_START = re.compile(r"\s*+(?:(?://|#|```).*\s*+){0,9}(\{|\[\s*[\[\]{])")  # or its comments
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


class Record(NamedTuple):
    place: str  # for errors
    cells: dict[str, str]  # by role, without those that are blank


class Records(NamedTuple):
    are_events: bool
    units: dict[str, str]  # by role, where a column's name has one
    rows: list[Record]

    @property
    def unit_of_starts(self) -> str | None:
        return self.units.get("time" if self.are_events else "start")


def words_of(text: str) -> list[str]:
    """Of fault_start, faultStart or Fault start."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def read_records(text: str) -> Records:
    is_json = _JSON_START.match(text)
    try:
        titles, rows = _json_rows(text) if is_json else _csv_rows(text)
        if not (columns := _columns(titles)):
            raise InputError(f"its keys are {', '.join(titles)!r:.200}; name them {_NEEDED}")
        records = [
            Record(place, {role: cell for role, cell in _cells(row, columns) if cell})
            for place, row in islice(rows, MAX_OUTAGES + 1)
        ]
    except LineError as error:
        raise InputError(str(error)) from None
    if len(records) > MAX_OUTAGES:
        raise InputError(f"it has over {MAX_OUTAGES:,} rows; give a part of it")
    if records and records[-1].cells.get("node", "").lower() in _TOTALS:
        records.pop()
    units = {
        role: word
        for role, title in columns.items()
        for word in words_of(title)[1:]
        if word in UNIT_TICKS
    }
    return Records("event" in columns, units, records)


def _cells(row: Mapping[str, object], columns: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for role, title in columns.items():
        cell = str(row.get(title)).strip()
        is_blank = cell.lower() in _BLANKS and (role in ("start", "end", "duration") or not cell)
        yield role, "" if is_blank or row.get(title) is None else cell


def _columns(titles: Sequence[str]) -> dict[str, str]:
    """The title that plays each role. Empty if they make no trace."""
    by_title = {title: _readings(title) for title in titles[:_MOST_COLUMNS]}
    found = {}
    for role, names in _NAMES.items():
        allowed = _QUALIFIERS.get(role, _OF_A_TIME)
        fitting = (
            title
            for name in names.split()
            for title, readings in by_title.items()
            if any(words[:1] == [name] and allowed.issuperset(words[1:]) for words in readings)
        )
        if (title := next(fitting, None)) is not None:
            found[role] = title
    if "time" in found and "event" not in words_of(found.get("event", "")):
        found.setdefault("start", found["time"])
    for shape in _SHAPES:
        if found.keys() >= set(shape):
            return {role: found[role] for role in shape}
    return {}


def _readings(title: str) -> list[list[str]]:
    """Its telling words, with and without the first: `Outage start (s)` may be read as start."""
    words = words_of(_GLUED.sub(r"\1 \2", title[:_LONGEST_TITLE]))
    words[1:] = [word for word in words[1:] if word not in UNIT_TICKS and word not in _NOTES]
    has_subject = len(words) > 1 and words[0] in _SUBJECTS and words[1] not in _QUALIFIERS["node"]
    return [words, words[1:]] if has_subject else [words]


def _csv_rows(text: str) -> tuple[list[str], Iterable[tuple[str, Mapping[str, object]]]]:
    table = find_table(text, lambda row, _: bool(_columns(row.cells)))
    if table is None:
        raise InputError(f"no header names its columns; add one with {_NEEDED}")
    header, rows = table

    def placed() -> Iterator[tuple[str, Mapping[str, object]]]:
        for line, cells in rows:
            if any(cells[len(header.cells) :]):
                raise LineError(line, "it has more cells than the header; quote any with a comma")
            yield f"line {line}", dict(zip(header.cells, cells, strict=False))

    return header.cells, placed()


def _json_rows(text: str) -> tuple[list[str], Iterable[tuple[str, Mapping[str, object]]]]:
    entries = list(chain.from_iterable(map(_entries, _json_values(text))))
    if not entries:
        raise InputError("it holds no outage; give a trace that does")
    for number, entry in enumerate(entries, start=1):
        if not isinstance(entry, dict):
            raise InputError(f"entry {number} is no object; give each the keys {_NEEDED}")
    titles = list(dict.fromkeys(chain.from_iterable(entries)))
    return titles, ((f"entry {number}", each) for number, each in enumerate(entries, start=1))


def _json_values(text: str) -> Iterator[object]:
    position, visible = 0, re.compile(r"[^\s,\ufeff]")
    while found := visible.search(text, position):
        try:
            value, position = _DECODER.raw_decode(text, found.start())
        except json.JSONDecodeError as error:
            raise LineError(error.lineno, f"not valid JSON ({error.msg}); correct it") from None
        except RecursionError:
            raise InputError("its JSON is too deep; check that it is the right file") from None
        yield value


def _entries(value: object) -> list[Any]:
    """An export may wrap its list, as in {"events": [...]}."""
    if isinstance(value, dict):
        lists = [each for each in value.values() if isinstance(each, list)]
        lists = [each for each in lists if each and isinstance(each[0], dict)]
        if len(lists) == 1 and not _columns(list(value)):
            return lists[0]
    return value if isinstance(value, list) else [value]
