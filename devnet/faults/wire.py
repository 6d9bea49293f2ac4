"""A node's links as a live devnet acts them out: their length and quality, and partitions."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from random import Random

from msgspec.structs import replace

from consensus.events import Effects, Event, PeerConnected, PeerDisconnected, Send
from devnet.faults.conditions import Conditions
from devnet.faults.fault import Fault


class _Landed(Event, frozen=True):
    """The oldest frame with this delay is due. Timers of one moment may ring in any order."""

    delay_ms: int


class _Relinked(Event, frozen=True):
    """A partition has just cut, or freed, the link to a peer."""

    peer: int


class Wire:
    def __init__(self, own_name: str, name_of_peer: Callable[[int], str], chance: Random) -> None:
        self.is_perfect = True
        self.ever_linked: set[int] = set()
        self._own_name = own_name
        self._name_of_peer = name_of_peer
        self._chance = chance
        self._conditions = Conditions()
        self._distances_ms: Mapping[str, int] = {}
        self._partitions: Sequence[Fault] = ()
        self._in_flight: dict[int, deque[Send]] = {}  # by delay
        self._linked: set[int] = set()
        self._cut: set[int] = set()

    def is_cut(self, peer: int) -> bool:
        return peer in self._cut

    def change(
        self,
        conditions: Conditions,
        distances_ms: Mapping[str, int],
        faults: Sequence[Fault],
        effects: Effects,
    ) -> None:
        self._partitions = [fault for fault in faults if fault.groups]
        cut = set(filter(self._is_separated, self._linked))
        effects.timers += [(0, _Relinked(peer)) for peer in sorted(self._cut ^ cut)]
        self._conditions, self._cut = conditions, cut
        self._distances_ms = distances_ms
        is_near = conditions == Conditions() and not any(distances_ms.values())
        self.is_perfect = is_near and not self._partitions

    def handle(self, event: Event, effects: Effects) -> Event | None:
        """Returns what the engine is to hear of it."""
        match event:
            case _Landed():
                effects.sends.append(self._in_flight[event.delay_ms].popleft())
                if not self._in_flight[event.delay_ms]:
                    del self._in_flight[event.delay_ms]
                return None
            case _Relinked():
                is_up = event.peer in self._linked - self._cut
                return PeerConnected(event.peer) if is_up else PeerDisconnected(event.peer)
            case PeerConnected():
                self._linked.add(event.peer)
                self.ever_linked.add(event.peer)
                if self._is_separated(event.peer):
                    self._cut.add(event.peer)
                return None if event.peer in self._cut else event
            case PeerDisconnected():
                self._linked.discard(event.peer)
        return event

    def send(self, send: Send, effects: Effects) -> None:
        if self.is_perfect:
            effects.sends.append(send)
            return
        peers_by_delay = defaultdict(list)
        for peer in send.peers:
            if peer in self._cut:
                continue
            distance_ms = self._distances_ms.get(self._name_of_peer(peer), 0)
            for delay_ms in self._conditions.arrivals_ms(self._chance, distance_ms):
                peers_by_delay[delay_ms].append(peer)
        for delay_ms, peers in peers_by_delay.items():
            if delay_ms:
                self._in_flight.setdefault(delay_ms, deque()).append(replace(send, peers=peers))
                effects.timers.append((delay_ms, _Landed(delay_ms)))
            else:
                effects.sends.append(replace(send, peers=peers))

    def _is_separated(self, peer: int) -> bool:
        name = self._name_of_peer(peer)
        return any(fault.separates(self._own_name, name) for fault in self._partitions)
