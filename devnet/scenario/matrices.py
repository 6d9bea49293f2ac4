"""A CSV matrix of round trips: a row for each region that sends, a column for each that answers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from consensus.errors import InputError
from consensus.limits import MIB
from devnet.beside import read_export
from devnet.scenario.figures import Cell, is_figure, read_figures
from devnet.scenario.network import MAX_ROUND_TRIP_MS, RoundTrips, regions_of
from devnet.tables import LineError, Row, find_table

MAX_MATRIX_REGIONS = 512
MAX_MATRIX_BYTES = 4 * MIB

_IMPLAUSIBLE_MS = 10_000  # so 71.204 has decimals
_CODE = re.compile(r"(?:^|[\s(:/])([a-z]{2,}(?:-[a-z]+)+-?[0-9]+)\)?$")


class Matrix(NamedTuple):
    trips: RoundTrips
    labels: dict[str, str]  # the region that each stands for


def code_of(label: str) -> str:
    """eu-west-1 for `EU (Ireland) eu-west-1`. With no code at its end, all of it."""
    found = _CODE.search(folded := label.casefold().strip())
    return found[1] if found else folded


def read_matrix(path: Path, warn: Callable[[str], None]) -> Matrix:
    text = read_export(path, MAX_MATRIX_BYTES, warn)
    try:
        table = find_table(text, _heads_its_rows) or find_table(text, _heads_figures)
        if table is None:
            raise InputError(
                f"{path} is no matrix of round trips; give a CSV with regions along its first row "
                "and down its first column, and ms between them"
            )
        header, rows = table
        return _matrix(header, list(islice(rows, MAX_MATRIX_REGIONS + 1)))
    except LineError as error:
        raise InputError(f"{path}, {error}") from None


def _heads_its_rows(row: Row, below: list[Row]) -> bool:
    codes = {code_of(label) for label in row.cells[1:] if label}
    return any(code_of(each.cell(0)) in codes for each in below)


def _heads_figures(row: Row, below: list[Row]) -> bool:
    """The first row of an upper triangle need have no column."""
    labels = list(filter(None, row.cells[1:]))
    has_labels = bool(labels) and not any(is_figure(each) or ";" in each for each in labels)
    return has_labels and any(is_figure(each.cell(1)) for each in below)


def _matrix(header: Row, rows: Sequence[Row]) -> Matrix:
    headings = _column_labels(header, rows)
    if max(len(rows), len(headings)) > MAX_MATRIX_REGIONS:
        raise LineError(header.line, f"over {MAX_MATRIX_REGIONS} regions; keep those that you use")
    for row in rows:
        if not row.cell(0):
            raise LineError(row.line, "this row names no region; put that in its first cell")
        if any(row.cells[len(headings) + 1 :]):
            raise LineError(
                row.line,
                f"more figures than the header's {len(headings)} regions; name each column, and "
                "write decimals with a point",
            )
    labels = _regions_by_label([row.cell(0) for row in rows], headings)
    both = {labels[row.cell(0)] for row in rows} & {labels[each] for each in headings}
    if not both and len(rows) > 1:
        raise LineError(
            header.line,
            "no column is of the same region as a row; give a matrix, with the regions along its "
            "first row and down its first column",
        )
    # What is on one side only and has no figures is a note.
    rows = [row for row in rows if labels[row.cell(0)] in both or any(map(is_figure, row.cells))]
    ends = {
        column: labels[heading]
        for column, heading in enumerate(headings, start=1)
        if labels[heading] in both or any(is_figure(row.cell(column)) for row in rows)
    }
    starts = [Cell(row.line, labels[row.cell(0)]) for row in rows]
    _require_distinct([Cell(header.line, end) for end in ends.values()])
    _require_distinct(starts)
    cells = [Cell(row.line, row.cell(column)) for row in rows for column in ends]
    trips_ms = iter(_milliseconds(cells))
    trips = {start.text: {end: next(trips_ms) for end in ends.values()} for start in starts}
    regions = regions_of(trips)
    return Matrix(
        _without_empty_half(trips),
        {label: each for label, each in labels.items() if each in regions},
    )


def _column_labels(header: Row, rows: Sequence[Row]) -> list[str]:
    corner, *labels = header.cells
    while not labels[-1]:
        labels.pop()
    if not all(labels):
        raise LineError(header.line, f"column {labels.index('') + 2} names no region; name it")
    lacks_corner = corner == rows[0].cell(0) and any(any(r.cells[len(labels) + 1 :]) for r in rows)
    return [corner, *labels] if lacks_corner else labels


def _regions_by_label(starts: Sequence[str], ends: Sequence[str]) -> dict[str, str]:
    """A region goes by its code, unless two clouds share that."""
    counts = Counter(map(code_of, set(starts))) | Counter(map(code_of, set(ends)))
    spellings: dict[str, str] = {}
    regions = {}
    for label in (*starts, *ends):
        code = code_of(label)
        is_coded = code != label.casefold() and counts[code] == 1
        region = code if is_coded else label
        regions[label] = spellings.setdefault(region.casefold(), region)
    return regions


def _require_distinct(regions: Sequence[Cell]) -> None:
    seen = set()
    for line, region in regions:
        if region in seen:
            raise LineError(line, f"{region!r:.90} comes twice; give it one row and one column")
        seen.add(region)


def _milliseconds(cells: Sequence[Cell]) -> list[float]:
    figures = read_figures(cells, _IMPLAUSIBLE_MS)
    for cell, figure in zip(cells, figures, strict=True):
        if figure.unit not in ("", "ms") or figure.value > MAX_ROUND_TRIP_MS:
            raise LineError(
                cell.line, f"{cell.text!r} is no round trip; give up to {MAX_ROUND_TRIP_MS:,} ms"
            )
    return [float(figure.value) for figure in figures]


def _without_empty_half(trips: RoundTrips) -> RoundTrips:
    """A triangle's figures hold both ways. In a full matrix, a gap stays a gap."""
    given = {(start, end) for start, row in trips.items() for end, ms in row.items() if ms}
    if any(start != end and (end, start) in given for start, end in given):
        return trips
    return {
        start: {end: ms for end, ms in row.items() if (end, start) not in given or ms}
        for start, row in trips.items()
    }
