"""The outages of each node in a trace, in the trace's own time."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from consensus.errors import InputError
from devnet.faults.traces.periods import Period, merged
from devnet.faults.traces.records import Record, Records, words_of
from devnet.faults.traces.times import TimeReader

# Starts and ends count outages, which may overlap. States do not: down twice is still down.
_STARTS = {"start", "started", "begin", "began", "open", "opened"}
_ENDS = {"end", "ended", "close", "closed"}
_DOWN = {"down", "offline", "fail", "failed", "crash", "crashed", "unreachable", "firing"}
_DOWN |= {"outage", "fault", "failure"}
_UP = {"up", "online", "ok", "recover", "recovered", "recovery", "restart", "restarted"}
_UP |= {"restored", "repaired", "resolved"}
_SUBJECTS = {"outage", "fault", "failure", "incident", "downtime", "down", "maintenance"}
_SUBJECTS |= {"node", "server", "host", "validator"}


class Outage(NamedTuple):
    start: int | None
    end: int | None


class Event(NamedTuple):
    moment: int
    is_start: bool
    is_state: bool


@dataclass(frozen=True)
class Trace:
    periods: dict[str, list[Period]]  # of every node that it names
    whole: Period  # from its first time to its last
    outages: int  # as recorded
    overlapping: int
    of_no_length: int
    without_start: int
    without_end: int
    stray_ends: int


def as_trace(records: Records, times: TimeReader) -> Trace:
    roles = ("start", "end", "duration", "time")
    times.learn(row.cells.get(role, "") for row in records.rows for role in roles)
    outages: dict[str, list[Outage]] = defaultdict(list)
    events: dict[str, list[Event]] = defaultdict(list)
    for row in records.rows:
        try:
            if records.are_events:
                events[_cell(row, "node")].append(_event(row, records, times))
            else:
                outages[_cell(row, "node")].append(_outage(row, records, times))
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
    moments = [event.moment for own in events.values() for event in own]
    moments += [
        time for own in outages.values() for each in own for time in each if time is not None
    ]
    if not moments:
        raise InputError("it holds no outage; give a trace that does")
    strays: Counter[str] = Counter()
    for node, own in events.items():
        paired = list(_paired(own))
        outages[node], strays[node] = [each for each in paired if each], paired.count(None)
    return _closed(outages, Period(min(moments), max(moments)), strays.total())


def _closed(outages: dict[str, list[Outage]], whole: Period, stray_ends: int) -> Trace:
    recorded = [each for own in outages.values() for each in own]
    periods, lasting = {}, 0
    for node, own in outages.items():
        closed = [
            Period(whole.start if start is None else start, whole.end if end is None else end)
            for start, end in own
        ]
        lasting += sum(each.length > 0 for each in closed)
        periods[node] = merged(closed)
    return Trace(
        periods,
        whole,
        outages=len(recorded),
        overlapping=lasting - sum(map(len, periods.values())),
        of_no_length=len(recorded) - lasting,
        without_start=sum(each.start is None for each in recorded),
        without_end=sum(each.end is None for each in recorded),
        stray_ends=stray_ends,
    )


def _cell(row: Record, role: str) -> str:
    if role not in row.cells:
        raise InputError(f"it has no {role}; fill that in, or remove it")
    return row.cells[role]


def _outage(row: Record, records: Records, times: TimeReader) -> Outage:
    cells, units = row.cells, records.units
    if "start" not in cells and "end" in cells:
        return Outage(None, times.moment(cells["end"], units.get("end")))
    start = times.moment(_cell(row, "start"), units.get("start"))
    if "end" in cells:
        if (end := times.moment(cells["end"], units.get("end"))) < start:
            raise InputError(
                f"the end, {cells['end']}, is before the start, {cells['start']}; correct one"
            )
        return Outage(start, end)
    if "duration" in cells:
        return Outage(start, start + times.length(cells["duration"], units.get("duration")))
    return Outage(start, None)


def _event(row: Record, records: Records, times: TimeReader) -> Event:
    moment = times.moment(_cell(row, "time"), records.units.get("time"))
    *subjects, word = words_of(_cell(row, "event")) or [""]
    if not _SUBJECTS.issuperset(subjects) or not any(
        word in each for each in (_STARTS, _ENDS, _DOWN, _UP)
    ):
        raise InputError(
            f"{row.cells['event']!r:.60} is no known event; write start or end, or down or up"
        )
    return Event(moment, word in _STARTS or word in _DOWN, word in _DOWN or word in _UP)


def _paired(events: Sequence[Event]) -> Iterator[Outage | None]:
    """None for an end that ends nothing. The order of the file's rows makes no difference."""
    begun: list[int] = []
    is_first = True
    for moment, together in groupby(sorted(events), key=lambda event: event.moment):
        ends_then_starts = deque(together)
        while ends_then_starts:
            # At one moment, a node that is down comes up first, and one that is up goes down.
            event = ends_then_starts.popleft() if begun else ends_then_starts.pop()
            if event.is_start:
                if not (begun and event.is_state):
                    begun.append(moment)
            elif begun:
                yield Outage(begun.pop(), moment)
            else:
                yield Outage(None, moment) if is_first and not event.is_state else None
            is_first = False
    yield from (Outage(start, None) for start in begun)
