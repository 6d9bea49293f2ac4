"""Which faults are on, by the network's height and the time. Live and simulated runs share it.

A run asks at every height, and may have thousands of spans. So each span waits in a queue for the
height or the moment of its next change, and answers are kept until something does change.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from heapq import heappop, heappush

from msgspec.structs import replace

from devnet.faults.fault import Fault
from devnet.faults.traces.periods import Period

# A trace may go on for months, which must not keep a dead chain from being called stalled.
LONGEST_HALT_MS = 3_600_000

Queue = list[tuple[int, int]]  # a heap: when to look at a span again, and its number


@dataclass
class Span:
    """A fault and its course. The heights are the first that it touches and the first after."""

    fault: Fault
    by_hand: bool = False
    outage: Period | None = None  # it takes the place of the fault's `after` and `for`
    begins_ms: int | None = None
    ends_ms: int | None = None
    first_height: int | None = None
    end_height: int | None = None

    @property
    def is_on(self) -> bool:
        return self.first_height is not None and self.end_height is None

    def start_clock(self, now_ms: int) -> int:
        """Now that its height is reached. Returns when it begins."""
        fault, outage = self.fault, self.outage
        self.begins_ms = now_ms + (outage.start if outage else fault.after_ms())
        if (duration_ms := outage.length if outage else fault.duration_ms()) is not None:
            self.ends_ms = self.begins_ms + duration_ms
        return self.begins_ms


class Schedule:
    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self.spans: list[Span] = []
        self._height = 1
        self._at_height: Queue = []
        self._at_ms: Queue = []
        self._outages_at_ms: Queue = []  # a scenario's, which are not waited for without end
        self._stirred_ms = 0  # of the last block, or change of another fault
        self._on: set[int] = set()
        self._by_hand: set[int] = set()  # that have not ended
        self._scripts: set[int] = set()
        self._orders: dict[str, list[Fault]] | None = None
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault, *, by_hand: bool = False) -> None:
        for span in _spans_of(fault, by_hand):
            number = len(self.spans)
            self.spans.append(span)
            heappush(self._at_height, (fault.start, number))
            if by_hand:
                self._by_hand.add(number)
            if fault.nature.length():
                self._scripts.add(number)
        self._orders = None

    def advance(self, committed_height: int, now_ms: int) -> list[Span]:
        """Returns the spans that have just begun or ended."""
        has_grown, self._height = committed_height >= self._height, committed_height + 1
        due = _take(self._at_height, self._height) + _take(self._at_ms, now_ms)
        if has_grown or due:
            self._stirred_ms = now_ms
        if self._waits_until(now_ms):
            due += _take(self._outages_at_ms, now_ms)
        if not due:
            return []
        return [self.spans[number] for number in sorted(set(due)) if self._switch(number, now_ms)]

    def heal(self, name: str | None) -> list[Span]:
        """End the faults of one node, or of all."""
        numbers = sorted(self._on | self._by_hand)
        ended = [n for n in numbers if name is None or self.spans[n].fault.involves(name)]
        for number in ended:
            self._end(number)
        return [self.spans[number] for number in ended]

    def healable(self) -> list[Span]:
        """What is on, and what was injected but has yet to begin. A scenario's plan stands."""
        return [self.spans[number] for number in sorted(self._on | self._by_hand)]

    def on(self) -> list[Span]:
        return [self.spans[number] for number in sorted(self._on)]

    def next_change_ms(self) -> int | None:
        """When a fault begins or ends next, even if no block comes."""
        fault_ms, outage_ms = self._first(self._at_ms), self._first(self._outages_at_ms)
        if outage_ms is None or not self._waits_until(outage_ms):
            return fault_ms
        return outage_ms if fault_ms is None else min(fault_ms, outage_ms)

    def faults_of(self, name: str) -> tuple[Fault, ...]:
        """What a node must act out now. Each fault names the whole of its team."""
        if self._orders is None:
            self._orders = self._work_out_orders()
        if name not in self._orders:
            return ()
        return tuple(f for f in self._orders[name] if f.nature.acts_after(self._height - f.start))

    def _waits_until(self, moment_ms: int) -> bool:
        """Whether outages still come and go by then, if no block does."""
        is_soon = moment_ms <= self._stirred_ms + LONGEST_HALT_MS
        return is_soon or self._first(self._at_ms) is not None

    def _first(self, queue: Queue) -> int | None:
        while queue and self.spans[queue[0][1]].end_height is not None:
            heappop(queue)
        return queue[0][0] if queue else None

    def _wake(self, number: int, moment_ms: int) -> None:
        span = self.spans[number]
        queue = self._outages_at_ms if span.outage and not span.by_hand else self._at_ms
        heappush(queue, (moment_ms, number))

    def _switch(self, number: int, now_ms: int) -> bool:
        """Brings a span up to date, and says whether it has begun or ended."""
        span = self.spans[number]
        if span.end_height is not None:
            return False
        was_on, last_height = span.is_on, span.fault.last_height()
        if (begins_ms := span.begins_ms) is None:
            begins_ms = span.start_clock(now_ms)
            if last_height is not None:
                heappush(self._at_height, (last_height + 1, number))
        if now_ms < begins_ms:
            self._wake(number, begins_ms)
        elif not was_on:
            self._begin(number)
        is_too_high = last_height is not None and self._height > last_height
        if is_too_high or (span.ends_ms is not None and now_ms >= span.ends_ms):
            self._end(number)
        return span.is_on != was_on

    def _begin(self, number: int) -> None:
        span = self.spans[number]
        span.first_height = self._height
        if span.ends_ms is not None:
            self._wake(number, span.ends_ms)
        self._on.add(number)
        self._orders = None

    def _end(self, number: int) -> None:
        self.spans[number].end_height = self._height
        self._on.discard(number)
        self._by_hand.discard(number)
        self._orders = None

    def _work_out_orders(self) -> dict[str, list[Fault]]:
        teams: dict[bytes, dict[str, None]] = defaultdict(dict)
        for span in self.on():
            teams[span.fault.key].update(dict.fromkeys(span.fault.nodes))
        orders = defaultdict(list)
        for number in sorted(self._on | self._scripts):
            span = self.spans[number]
            fault = span.fault
            if number in self._scripts:
                # It goes by each message's own height, so the node has it early and keeps it.
                until = span.end_height if span.end_height is not None else fault.until
                if until is not None and until <= fault.start:
                    continue
                order = replace(fault, until=until, duration=None)
            else:
                team = tuple(teams[fault.key])
                order = fault if team == fault.nodes else replace(fault, nodes=team)
            for name in set(fault.nodes).union(*fault.groups):
                orders[name].append(order)
        return orders


def _spans_of(fault: Fault, by_hand: bool) -> list[Span]:
    """Each node gets its own, so that it can be healed alone, and each outage is a crash."""
    if not fault.outages:
        each_node = [replace(fault, nodes=(name,)) for name in fault.nodes]
        return [Span(each, by_hand) for each in each_node or [fault]]
    spans = []
    for name, outages in fault.outages.items():
        crash = Fault(kind="crash", nodes=(name,), start=fault.start, until=fault.until)
        spans += [Span(crash, by_hand, outage) for outage in outages]
    return spans


def _take(queue: Queue, reached: int) -> list[int]:
    due = []
    while queue and queue[0][0] <= reached:
        due.append(heappop(queue)[1])
    return due
