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

Queue = list[tuple[int, int]]  # a heap: when to look at a span again, and its number


@dataclass
class Span:
    """A fault and its course. The heights are the first that it touches and the first after."""

    fault: Fault
    by_hand: bool = False
    begins_ms: int | None = None
    ends_ms: int | None = None
    first_height: int | None = None
    end_height: int | None = None

    @property
    def is_on(self) -> bool:
        return self.first_height is not None and self.end_height is None


class Schedule:
    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self.spans: list[Span] = []
        self._height = 1
        self._at_height: Queue = []
        self._at_ms: Queue = []
        self._on: set[int] = set()
        self._by_hand: set[int] = set()  # that have not ended
        self._scripts: set[int] = set()
        self._orders: dict[str, list[Fault]] | None = None
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault, *, by_hand: bool = False) -> None:
        """Each node gets its own span, so that it can be healed alone."""
        for each in [replace(fault, nodes=(name,)) for name in fault.nodes] or [fault]:
            number = len(self.spans)
            self.spans.append(Span(each, by_hand))
            heappush(self._at_height, (fault.start, number))
            if by_hand:
                self._by_hand.add(number)
            if fault.nature.length():
                self._scripts.add(number)
        self._orders = None

    def advance(self, committed_height: int, now_ms: int) -> list[Span]:
        """Returns the spans that have just begun or ended."""
        self._height = committed_height + 1
        due = _take(self._at_height, self._height) + _take(self._at_ms, now_ms)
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
        queue = self._at_ms
        while queue and self.spans[queue[0][1]].end_height is not None:
            heappop(queue)
        return queue[0][0] if queue else None

    def faults_of(self, name: str) -> tuple[Fault, ...]:
        """What a node must act out now. Each fault names the whole of its team."""
        if self._orders is None:
            self._orders = self._work_out_orders()
        if name not in self._orders:
            return ()
        return tuple(f for f in self._orders[name] if f.nature.acts_after(self._height - f.start))

    def _switch(self, number: int, now_ms: int) -> bool:
        """Brings a span up to date, and says whether it has begun or ended."""
        span = self.spans[number]
        if span.end_height is not None:
            return False
        was_on, last_height = span.is_on, span.fault.last_height()
        if span.begins_ms is None:
            span.begins_ms = now_ms + span.fault.after_ms()
            if (duration_ms := span.fault.duration_ms()) is not None:
                span.ends_ms = span.begins_ms + duration_ms
            if last_height is not None:
                heappush(self._at_height, (last_height + 1, number))
        if now_ms < span.begins_ms:
            heappush(self._at_ms, (span.begins_ms, number))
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
            heappush(self._at_ms, (span.ends_ms, number))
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


def _take(queue: Queue, reached: int) -> list[int]:
    due = []
    while queue and queue[0][0] <= reached:
        due.append(heappop(queue)[1])
    return due
