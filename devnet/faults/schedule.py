"""Which faults are on, by the network's height and the time. Live and simulated runs share it."""

from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from devnet.faults.fault import Fault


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
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault, *, by_hand: bool = False) -> None:
        """Each node gets its own span, so that it can be healed alone."""
        each_node = [replace(fault, nodes=(name,)) for name in fault.nodes]
        self.spans += [Span(each, by_hand) for each in each_node or [fault]]

    def advance(self, committed_height: int, now_ms: int) -> list[Span]:
        """Returns the spans that have just begun or ended."""
        self._height = height = committed_height + 1
        changed = []
        for span in self.spans:
            fault, was_on = span.fault, span.is_on
            if span.end_height is not None or height < fault.start:
                continue
            if span.begins_ms is None:
                span.begins_ms = now_ms + fault.after_ms()
                if (duration_ms := fault.duration_ms()) is not None:
                    span.ends_ms = span.begins_ms + duration_ms
            if span.first_height is None and now_ms >= span.begins_ms:
                span.first_height = height
            last_height = fault.last_height()
            if (last_height is not None and height > last_height) or (
                span.ends_ms is not None and now_ms >= span.ends_ms
            ):
                span.end_height = height
            if span.is_on != was_on:
                changed.append(span)
        return changed

    def heal(self, name: str | None) -> list[Span]:
        """End the faults of one node, or of all."""
        ended = [span for span in self.healable() if name is None or span.fault.involves(name)]
        for span in ended:
            span.end_height = self._height
        return ended

    def healable(self) -> list[Span]:
        """What is on, and what was injected but has yet to begin. A scenario's plan stands."""
        return [s for s in self.spans if s.is_on or (s.by_hand and s.end_height is None)]

    def on(self) -> list[Span]:
        return [span for span in self.spans if span.is_on]

    def next_change_ms(self) -> int | None:
        """When a fault begins or ends next, even if no block comes."""
        moments = [
            span.ends_ms if span.is_on else span.begins_ms
            for span in self.spans
            if span.end_height is None
        ]
        return min((moment for moment in moments if moment is not None), default=None)

    def faults_of(self, name: str) -> tuple[Fault, ...]:
        """What a node must act out now. Each fault names the whole of its team."""
        faults = []
        for span in self.spans:
            fault = span.fault
            if not fault.involves(name):
                continue
            if fault.nature.length():
                # It goes by each message's own height, so the node has it early and keeps it.
                until = span.end_height if span.end_height is not None else fault.until
                if until is None or until > fault.start:
                    faults.append(replace(fault, until=until, duration=None))
            elif span.is_on and fault.nature.acts_after(self._height - fault.start):
                faults.append(self._with_team(fault))
        return tuple(faults)

    def _with_team(self, fault: Fault) -> Fault:
        named = [name for s in self.on() if s.fault.key == fault.key for name in s.fault.nodes]
        team = tuple(dict.fromkeys(named))
        return fault if team == fault.nodes else replace(fault, nodes=team)
