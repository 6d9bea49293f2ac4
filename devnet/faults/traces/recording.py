"""A trace that a scenario names, and how it is laid on that scenario's validators and time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from consensus.errors import InputError
from consensus.genesis import Document
from consensus.limits import MIB
from consensus.user_input import convert
from devnet.beside import Beside
from devnet.durations import parse_ms
from devnet.faults.traces.casting import by_name, by_rule
from devnet.faults.traces.periods import Period, merged, roughly
from devnet.faults.traces.records import read_records
from devnet.faults.traces.times import TICKS_PER_MS, UNIT_TICKS, DateOrder, Form, TimeReader
from devnet.faults.traces.trace import Trace, as_trace
from node.files import read_text

MAX_TRACE_BYTES = 64 * MIB

_YEAR = 365 * UNIT_TICKS["d"]
_MOST_EXAMPLES = 3


class Replay(Document, frozen=True):
    """The settings that go with a file."""

    file: str
    fit: str | None = None
    speed: Annotated[float, Meta(ge=1e-6, le=1e9)] | None = None
    unit: str | None = None
    window: tuple[Any, Any] | None = None
    dates: DateOrder | None = None

    def __post_init__(self) -> None:
        if self.fit is not None and self.speed is not None:
            raise InputError("it has both fit and speed; keep one")
        if self.unit is not None and self.unit not in UNIT_TICKS:
            raise InputError(f"unit is {self.unit!r:.60}; choose from ns, us, ms, s, m, h, d")

    @property
    def is_fitted(self) -> bool:
        return self.fit is not None or (self.speed is None and self.unit is None)


class Stage(NamedTuple):
    """What a trace is laid on."""

    validators: Sequence[str]
    length_ms: int  # for which the fault is expected to be on
    height_ms: int


class Recording:
    """It stands in a fault until the scenario, which knows the stage, has it read."""

    def __init__(self, settings: Mapping[str, object], beside: Beside) -> None:
        self._settings = settings
        self._beside = beside

    def staged(self, stage: Stage) -> dict[str, list[Period]]:
        """When each validator is down. Warns of what is left out."""
        if "down" in self._settings:
            other = min(self._settings.keys() - {"down"})
            raise InputError(f"down is in the run's own time, and takes no {other}; keep one")
        replay = convert(self._settings, Replay, "outages")
        path = self._beside.path(replay.file, "file")
        text = read_text(path, MAX_TRACE_BYTES)
        times = TimeReader(replay.unit, replay.dates)
        try:
            trace = as_trace(read_records(text), times)
            window = _window(replay, trace, times)
            pace = _pace(replay, window, times, stage)
        except InputError as error:
            joint = "," if str(error).startswith(("line ", "entry ")) else ":"
            raise InputError(f"{path}{joint} {error}") from None
        named = by_name(list(trace.periods), stage.validators)
        cast = named or by_rule(trace.periods, stage.validators)
        periods: dict[str, list[Period]] = defaultdict(list)
        for node, validator in cast.items():
            periods[validator] += _in_run(trace.periods[node], window, pace)
        down = {name: own for name in stage.validators if (own := merged(periods[name]))}
        if not down:
            raise InputError(
                f"{path}: no outage is left to replay; widen the window, give more nodes, or "
                "give the trace more time"
            )
        for note in (
            _flaws(trace),
            _account_of_cast(trace, cast, bool(named), len(stage.validators)),
            _account_of_time([each for own in periods.values() for each in own], stage),
        ):
            if text := "; ".join(note):
                self._beside.warn(f"{path}: {text}")
        return down


def _window(replay: Replay, trace: Trace, times: TimeReader) -> Period:
    """The part of the trace that is replayed."""
    if replay.window:
        try:
            window = Period(*(times.moment(str(each).strip()) for each in replay.window))
        except InputError as error:
            raise InputError(f"in window, {error}") from None
        if window.length <= 0:
            raise InputError("window does not end after it starts; give the earlier time first")
        return window
    # Dates and Unix times count from long before any trace began.
    is_from_zero = times.form is Form.ELAPSED and 0 <= trace.whole.start < _YEAR
    return Period(0, trace.whole.end) if is_from_zero and not replay.is_fitted else trace.whole


def _pace(replay: Replay, window: Period, times: TimeReader, stage: Stage) -> Fraction:
    """The run's ms for each of the trace's ticks."""
    if replay.is_fitted:
        length_ms = stage.length_ms if replay.fit is None else parse_ms(replay.fit, "fit", 1)
        pace = Fraction(length_ms, max(window.length, 1))
    elif times.form is Form.BARE:
        raise InputError('speed needs the unit of its times; add one, as in unit = "s"')
    else:
        pace = 1 / (Fraction(replay.speed or 1) * TICKS_PER_MS)
    if window.length * pace * TICKS_PER_MS > _YEAR:
        raise InputError("it would play for over a year; give it a window, more speed, or a fit")
    return pace


def _in_run(periods: Sequence[Period], window: Period, pace: Fraction) -> Iterator[Period]:
    for period in periods:
        start, end = max(period.start, window.start), min(period.end, window.end)
        if start < end:
            yield Period(round((start - window.start) * pace), round((end - window.start) * pace))


def _flaws(trace: Trace) -> Iterator[str]:
    for count, what in (
        (trace.of_no_length, "left out {} of no length"),
        (trace.overlapping, "merged {} into others of the same node"),
        (trace.without_start, "took {} with no start to begin with the trace"),
        (trace.without_end, "took {} with no end to last to the trace's end"),
    ):
        if count:
            yield what.format(_counted(count, "outage"))
    if trace.stray_ends:
        yield f"left out {_counted(trace.stray_ends, 'event')} in which a node that is up comes up"


def _account_of_cast(
    trace: Trace, cast: Mapping[str, str], is_by_name: bool, validators: int
) -> Iterator[str]:
    nodes, left = len(trace.periods), [f"{n!r:.70}" for n in trace.periods if n not in cast]
    if is_by_name and left:
        yield (
            f"left out {len(left):,} of its {nodes:,} nodes, whose names are not among the "
            f"validators that it is for: {_examples(left)}"
        )
    elif not is_by_name:
        pairs = [f"{validator} plays {node!r:.70}" for node, validator in cast.items()]
        yield f"no name in it is a validator's, so {_examples(pairs)}"
        if left:
            yield (
                f"left out {len(left):,} of its {nodes:,} nodes, evenly from the least to the most "
                f"downtime, since each of the {_counted(validators, 'validator')} plays only one"
            )


def _account_of_time(periods: Sequence[Period], stage: Stage) -> Iterator[str]:
    total = len(periods)
    if vanished := sum(each.length == 0 for each in periods):
        yield f"left out {vanished:,} of {total:,} outages, which shrink to under 1 ms"
    if (brief := sum(each.length < stage.height_ms for each in periods)) > total / 2:
        yield (
            f"{brief:,} of {total:,} outages become shorter than a height "
            f"({roughly(stage.height_ms)}), so give the trace a window or more time"
        )
    if late := sum(each.start > stage.length_ms for each in periods):
        yield (
            f"{late:,} of {total:,} outages begin after the {roughly(stage.length_ms)} that the "
            "fault is expected to last, so raise heights or speed the trace up"
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _examples(texts: Sequence[str]) -> str:
    return ", ".join([*texts[:_MOST_EXAMPLES], *["..."][: len(texts) > _MOST_EXAMPLES]])
