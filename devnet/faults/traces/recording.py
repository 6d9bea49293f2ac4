"""A trace that a scenario names, and how it is laid on that scenario's validators and time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from consensus.codec import Document
from consensus.errors import InputError
from consensus.limits import MIB
from consensus.user_input import convert
from devnet.beside import Beside
from devnet.durations import parse_ms
from devnet.faults.traces import notes
from devnet.faults.traces.casting import by_name, by_rule
from devnet.faults.traces.periods import Period, merged
from devnet.faults.traces.records import read_records
from devnet.faults.traces.times import TICKS_PER_MS, UNIT_TICKS, DateOrder, Form, TimeReader
from devnet.faults.traces.trace import Trace, as_trace
from node.files import read_text

MAX_TRACE_BYTES = 64 * MIB

_YEAR = 365 * UNIT_TICKS["d"]
_AS_RECORDED = Fraction(1, TICKS_PER_MS)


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
        replay = self._replay()
        path = self._beside.path(replay.file, "file")
        text = read_text(path, MAX_TRACE_BYTES)
        times = TimeReader(replay.unit, replay.dates)
        try:
            records = read_records(text)
            trace = as_trace(records, times)
            window = _window(replay, trace, times, records.unit_of_starts)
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
        is_pace_ours = replay.fit is None and replay.speed is None and times.form is not Form.BARE
        replayed = [each for own in periods.values() for each in own]
        for parts in (
            notes.of_flaws(trace),
            notes.of_cast(trace, cast, bool(named), len(stage.validators)),
            notes.of_pace(float(_AS_RECORDED / pace), stage.length_ms) if is_pace_ours else (),
            notes.of_time(replayed, stage.length_ms, stage.height_ms),
        ):
            if warning := "; ".join(parts):
                self._beside.warn(f"{path}: {warning}")
        return down

    def _replay(self) -> Replay:
        if "down" in self._settings:
            other = min(self._settings.keys() - {"down"})
            raise InputError(f"down is in the run's own time, and takes no {other}; keep one")
        return convert(self._settings, Replay, "outages")


def _window(replay: Replay, trace: Trace, times: TimeReader, unit: str | None) -> Period:
    """The part of the trace that is replayed."""
    if replay.window:
        try:
            window = Period(*(times.moment(str(each).strip(), unit) for each in replay.window))
        except InputError as error:
            raise InputError(f"in window, {error}") from None
        if window.length <= 0:
            raise InputError("window does not end after it starts; give the earlier time first")
        return window
    # Dates and Unix times count from long before any trace began.
    is_from_zero = times.form is Form.ELAPSED and 0 <= trace.whole.start < _YEAR
    return Period(0, trace.whole.end) if is_from_zero else trace.whole


def _pace(replay: Replay, window: Period, times: TimeReader, stage: Stage) -> Fraction:
    """The run's ms for each of the trace's ticks."""
    if replay.fit is not None:
        return Fraction(parse_ms(replay.fit, "fit", 1), max(window.length, 1))
    if replay.speed is None:
        fitting = Fraction(stage.length_ms, max(window.length, 1))
        return fitting if times.form is Form.BARE else min(fitting, _AS_RECORDED)
    if times.form is Form.BARE:
        raise InputError('speed needs the unit of its times; add one, as in unit = "s"')
    pace = _AS_RECORDED / Fraction(replay.speed)
    if window.length * pace * TICKS_PER_MS > _YEAR:
        raise InputError("it would play for over a year; give it a window, more speed, or a fit")
    return pace


def _in_run(periods: Sequence[Period], window: Period, pace: Fraction) -> Iterator[Period]:
    for period in periods:
        start, end = max(period.start, window.start), min(period.end, window.end)
        if start < end:
            yield Period(round((start - window.start) * pace), round((end - window.start) * pace))
