"""A history cut down to what a chart can show. Merged heights keep their worst value."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy
from numpy.typing import NDArray

from consensus.names import short_names
from consensus.reputation import ONE, Settings
from consensus.reputation.model import Model
from consensus.reputation.policies import FUZZY_POLICIES
from devnet.faults.schedule import Span
from devnet.record.charts.shades import Shade, faulted_heights, shades
from devnet.record.history import MISSED_VOTE, History
from devnet.record.pieces import ByValidator, by_validator

MAX_LINE_POINTS = 500
MAX_STRIP_COLUMNS = 160


class Series(msgspec.Struct):
    """Lists of lists have one list for each validator."""

    names: Sequence[str]
    labels: list[str]  # the names in short
    threshold: float | None
    notable: list[int]  # those that were excluded or had a fault in this range, the worst first
    heights: list[int]
    weights: list[list[float | None]]
    rates: list[float | None]  # this and the next are of the selected validator
    degrees: list[float | None]
    strip_heights: list[int]
    strip_step: int
    marks: list[list[int]]
    faulted: list[list[tuple[int, int]]]  # from which height to which
    shades: list[Shade]


def threshold_of(policy: str, settings: Settings) -> float | None:
    return Model(settings).threshold / ONE if policy in FUZZY_POLICIES else None


def series(
    history: History,
    spans: Sequence[Span],
    threshold: float | None,
    latest_heights: int | None = None,
    selected: int | None = 0,
    last: int | None = None,
) -> Series:
    """In a thread, give the `last` height: a later one may be only half appended."""
    last = history.height if last is None else last
    first = max(last - latest_heights + 1, 1) if latest_heights else 1
    heights, _ = _buckets(first, last, MAX_LINE_POINTS)
    strip_heights, strip_step = _buckets(first, last, MAX_STRIP_COLUMNS)
    marks = _merged(numpy.maximum, history, history.marks, strip_heights, last)
    out = _merged(numpy.minimum, history, history.eligible, strip_heights, last) == 0
    labels = dict(zip(history.names, short_names(history.names), strict=True))
    faulted = faulted_heights(spans, history.names, first, last, strip_step)
    trouble = (out.sum(axis=1) + (marks >= MISSED_VOTE).sum(axis=1)).tolist()
    notable = [index for index, own in enumerate(faulted) if own or out[index].any()]

    def of_selected(column: ByValidator) -> list[float | None]:
        return [] if selected is None else lows(history, column, heights, last, [selected])[0]

    return Series(
        names=history.names,
        labels=list(labels.values()),
        threshold=threshold,
        notable=sorted(notable, key=lambda index: -trouble[index]),
        heights=heights,
        weights=lows(history, history.weights, heights, last, range(len(labels))),
        rates=of_selected(history.rates),
        degrees=of_selected(history.degrees),
        strip_heights=strip_heights,
        strip_step=strip_step,
        marks=marks.tolist(),
        faulted=faulted,
        shades=shades(spans, labels, first, last),
    )


def lows(
    history: History, column: ByValidator, starts: list[int], last: int, validators: Sequence[int]
) -> list[list[float | None]]:
    """Each one's lowest figure from each of these heights to the next, as a fraction."""
    table = _merged(numpy.minimum, history, column, starts, last)[list(validators)]
    return [[None if low < 0 else round(low / ONE, 3) for low in own] for own in table.tolist()]


def _buckets(first: int, last: int, most: int) -> tuple[list[int], int]:
    """The height at which each starts. They align to the height, so they stay put as it grows."""
    step = max(-(-(last - first + 1) // most), 1)
    aligned = range(first + (-first % step or step), last + 1, step)
    return [first, *aligned] if last >= first else [], step


def _merged(
    keep: numpy.ufunc, history: History, column: ByValidator, starts: list[int], last: int
) -> NDArray[Any]:
    """A row for each validator, and a column for each bucket."""
    merged = numpy.zeros((len(history.names), len(starts)), numpy.int64)
    for bucket, (start, end) in enumerate(zip(starts, [*starts[1:], last + 1], strict=False)):
        pieces = by_validator(history, column, start, end - 1)
        merged[:, bucket] = keep.reduce([keep.reduce(table) for _, table in pieces])
    return merged
