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
from devnet.record.presence import Move, MoveKind, Presence

MAX_LINE_POINTS = 500
MAX_STRIP_COLUMNS = 160
MAX_CHANGE_MARKS = 200


class ChangeMark(msgspec.Struct):
    height: int  # the first with the new power
    validator: int
    kind: MoveKind
    power: str  # as text, since JavaScript would round a large one
    weight: float  # where its line begins, ends or passes


class Series(msgspec.Struct):
    """Lists of lists have one list for each validator."""

    names: Sequence[str]
    labels: list[str]  # the names in short
    threshold: float | None
    notable: list[int]  # the excluded and faulted of this range, the worst first; then the changed
    heights: list[int]
    weights: list[list[float | None]]
    rates: list[float | None]  # this and the next are of the selected validator
    degrees: list[float | None]
    strip_heights: list[int]
    strip_step: int
    marks: list[list[int]]
    faulted: list[list[tuple[int, int]]]  # from which height to which
    shades: list[Shade]
    absent: list[list[tuple[int, int]]]  # from which height to which
    changes: list[ChangeMark]


def threshold_of(policy: str, settings: Settings) -> float | None:
    return Model(settings).threshold / ONE if policy in FUZZY_POLICIES else None


def series(
    history: History,
    spans: Sequence[Span],
    threshold: float | None,
    latest_heights: int | None = None,
    selected: int | None = 0,
) -> Series:
    """In a thread, give it a `snapshot` of the history."""
    last = history.height
    first = max(last - latest_heights + 1, 1) if latest_heights else 1
    heights, _ = _buckets(first, last, MAX_LINE_POINTS)
    strip_heights, strip_step = _buckets(first, last, MAX_STRIP_COLUMNS)
    marks = _merged(numpy.maximum, history, history.marks, strip_heights, last)
    out = _merged(numpy.minimum, history, history.eligible, strip_heights, last) == 0
    labels = dict(zip(history.names, short_names(history.names), strict=True))
    faulted = faulted_heights(spans, history.names, first, last, strip_step)
    trouble = (out.sum(axis=1) + (marks >= MISSED_VOTE).sum(axis=1)).tolist()
    notable = [index for index, own in enumerate(faulted) if own or out[index].any()]
    notable.sort(key=lambda index: -trouble[index])
    presence = Presence(history)
    moves = [move for move in presence.moves if move.height >= first][-MAX_CHANGE_MARKS:]

    def of_selected(column: ByValidator) -> list[float | None]:
        return [] if selected is None else lows(history, column, heights, last, [selected])[0]

    return Series(
        names=history.names,
        labels=list(labels.values()),
        threshold=threshold,
        notable=[*dict.fromkeys([*notable, *(move.validator for move in moves)])],
        heights=heights,
        weights=lows(history, history.weights, heights, last, range(len(labels))),
        rates=of_selected(history.rates),
        degrees=of_selected(history.degrees),
        strip_heights=strip_heights,
        strip_step=strip_step,
        marks=marks.tolist(),
        faulted=faulted,
        shades=shades(spans, labels, first, last),
        absent=[_absences(presence, index, first, strip_step) for index in range(len(labels))],
        changes=[_change_mark(history, move) for move in moves],
    )


def lows(
    history: History, column: ByValidator, starts: list[int], last: int, validators: Sequence[int]
) -> list[list[float | None]]:
    """Each one's lowest figure from each of these heights to the next, as a fraction."""
    # Unsigned, no figure is the greatest, so an absence hides none of the heights beside it.
    kind = numpy.uint32 if history.changes else numpy.int32
    table = _merged(numpy.minimum, history, column, starts, last, kind).astype(numpy.int32)
    rows = table[list(validators)].tolist()
    return [[None if low < 0 else round(low / ONE, 3) for low in own] for own in rows]


def _absences(presence: Presence, validator: int, first: int, step: int) -> list[tuple[int, int]]:
    """One of under `step` heights would be too narrow to see."""
    within = [(max(begin, first), end) for begin, end in presence.absences(validator)]
    return [(begin, end) for begin, end in within if end - begin + 1 >= step]


def _change_mark(history: History, move: Move) -> ChangeMark:
    # A height's weights are those that the block before it left.
    row = max(move.height - (1 if move.power else 2), 1)
    weight = round(max(history.weights[history.cell(row, move.validator)], 0) / ONE, 3)
    return ChangeMark(move.height, move.validator, move.kind, f"{move.power:,}", weight)


def _buckets(first: int, last: int, most: int) -> tuple[list[int], int]:
    """The height at which each starts. They align to the height, so they stay put as it grows."""
    step = max(-(-(last - first + 1) // most), 1)
    aligned = range(first + (-first % step or step), last + 1, step)
    return [first, *aligned] if last >= first else [], step


def _merged(
    keep: numpy.ufunc,
    history: History,
    column: ByValidator,
    starts: list[int],
    last: int,
    kind: type = numpy.uint8,
) -> NDArray[Any]:
    """A row for each validator, and a column for each bucket."""
    merged = numpy.zeros((len(history.names), len(starts)), numpy.int64)
    for bucket, (start, end) in enumerate(zip(starts, [*starts[1:], last + 1], strict=False)):
        pieces = by_validator(history, column, start, end - 1)
        merged[:, bucket] = keep.reduce([keep.reduce(table.view(kind)) for _, table in pieces])
    return merged
