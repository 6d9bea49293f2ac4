"""A history cut down to what a chart can show. Merged heights keep their worst value."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy
from numpy.typing import NDArray

from consensus.reputation import ONE, Settings
from consensus.reputation.model import Model
from consensus.reputation.policies import FUZZY_POLICIES
from devnet.faults.schedule import Span
from devnet.record.column import Column
from devnet.record.history import History

MAX_LINE_POINTS = 500
MAX_STRIP_COLUMNS = 160
MAX_SPANS = 40
_MOST_NAMES_IN_LABEL = 3


class Shade(msgspec.Struct):
    first: int
    last: int
    label: str


class Series(msgspec.Struct):
    """Lists of lists have one list for each validator."""

    names: Sequence[str]
    threshold: float | None
    notable: list[int]  # validators that were excluded, or had a fault, in this range
    heights: list[int]
    weights: list[list[float]]
    rates: list[float | None]  # this and the next are of the selected validator
    degrees: list[float | None]
    strip_heights: list[int]
    strip_step: int
    marks: list[list[int]]
    shades: list[Shade]


def threshold_of(policy: str, settings: Settings) -> float | None:
    return Model(settings).threshold / ONE if policy in FUZZY_POLICIES else None


def series(
    history: History,
    spans: Sequence[Span],
    threshold: float | None,
    latest_heights: int | None = None,
    selected: int = 0,
    last: int | None = None,
) -> Series:
    """In a thread, give the `last` height: a later one may be only half appended."""
    last = history.height if last is None else last
    first = max(last - latest_heights + 1, 1) if latest_heights else 1
    start, end = history.cell(first, 0), history.cell(last + 1, 0)

    def table(column: Column | bytearray) -> NDArray[Any]:
        # A slice is a copy, so the history stays free to grow.
        values = numpy.asarray(column[start:end])
        return values.reshape(-1, len(history.names))

    def figures(column: Column) -> list[float | None]:
        own = numpy.asarray(column[start + selected : end : len(history.names)])
        return [
            None if low < 0 else round(low / ONE, 3) for low in _merge(numpy.minimum, own, rows)
        ]

    rows, _ = _buckets(first, last, MAX_LINE_POINTS)
    strip_rows, strip_step = _buckets(first, last, MAX_STRIP_COLUMNS)
    shown = [
        span
        for span in spans
        if span.first_height is not None
        and span.first_height <= last + 1
        and (span.end_height or last) >= first
    ]
    troubled = {name for span in shown for name in span.fault.nodes}
    excluded = numpy.flatnonzero(~table(history.eligible).all(axis=0))
    return Series(
        names=history.names,
        threshold=threshold,
        notable=[
            index
            for index, name in enumerate(history.names)
            if name in troubled or index in excluded
        ],
        heights=[first + row for row in rows],
        weights=[
            [round(low / ONE, 3) for low in lows]
            for lows in _merge(numpy.minimum, table(history.weights), rows)
        ],
        rates=figures(history.rates),
        degrees=figures(history.degrees),
        strip_heights=[first + row for row in strip_rows],
        strip_step=strip_step,
        marks=_merge(numpy.maximum, table(history.marks), strip_rows),
        shades=_shades(shown, first, last)[-MAX_SPANS:],
    )


def _buckets(first: int, last: int, most: int) -> tuple[list[int], int]:
    """The row at which each starts. They align to the height, so they stay put as it grows."""
    step = max(-(-(last - first + 1) // most), 1)
    aligned = range(-first % step or step, last - first + 1, step)
    return [0, *aligned] if last >= first else [], step


def _merge(keep: numpy.ufunc, values: NDArray[Any], rows: list[int]) -> list[Any]:
    merged: list[Any] = (keep.reduceat(values, rows) if rows else values).T.tolist()
    return merged


def _shades(spans: Sequence[Span], first: int, last: int) -> list[Shade]:
    together: dict[tuple[int, int, str], list[str]] = {}
    for span in spans:
        fault = span.fault
        begin, end = max(span.first_height or 1, first), min(span.end_height or last, last)
        kind = fault.describe() if fault.groups else fault.kind
        together.setdefault((min(begin, end), end, kind), []).extend(fault.nodes)
    return [
        Shade(begin, end, _label(kind, names)) for (begin, end, kind), names in together.items()
    ]


def _label(kind: str, names: list[str]) -> str:
    if len(names) > _MOST_NAMES_IN_LABEL:
        return f"{kind} of {len(names)} nodes"
    return f"{kind} of {', '.join(names)}" if names else kind
