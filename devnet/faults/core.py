"""The honest engine, with its inputs and effects altered by whichever faults are on."""

from collections.abc import Hashable, Sequence
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.events import (
    Core,
    Effects,
    Event,
    FrameReceived,
    PeerConnected,
    PeerDisconnected,
    Send,
)
from consensus.genesis import Document
from devnet.faults.adversary import Adversary, Controlled
from devnet.faults.conditions import Conditions
from devnet.faults.cunning import Cunning
from devnet.faults.forgery import Equivocator, garbled
from devnet.faults.kinds import Fault
from devnet.faults.signer import SIGNING_KINDS, FaultySigner

_PERFECT_LINKS = Conditions()


class Orders(Document, frozen=True):
    """All that one node is to act out. Each new set replaces the last."""

    faults: tuple[Fault, ...] = ()
    network: Conditions = _PERFECT_LINKS


class OrdersChanged(Event, frozen=True):
    orders: Orders


class _DelayedInput(Event, frozen=True):
    frame: FrameReceived


class _DelayedSend(Event, frozen=True):
    send: Send


class _Relinked(Event, frozen=True):
    """A partition has just cut, or freed, the link to a peer."""

    peer: int


class _Hindrance(NamedTuple):
    """What `slow` and `lossy` do to the frames that go one way."""

    delay_ms: int
    loss: float

    @classmethod
    def of(cls, faults: Sequence[Fault], direction: str) -> "_Hindrance":
        own = [fault for fault in faults if fault.direction in (direction, "both")]
        loss = max((fault.loss or 0 for fault in own), default=0)
        return cls(sum(fault.delay_ms() for fault in own), loss)


class FaultyCore:
    def __init__(
        self,
        engine: Engine,
        signer: FaultySigner,
        key: PrivateKey,
        chance: Random,
        adversaries: dict[Hashable, Adversary],
    ) -> None:
        """`adversaries` holds one for each fault's settings. Nodes that share one are a team."""
        self._engine = engine
        self._controlled: Controlled | None = None
        self._adversaries = adversaries
        self._key = key
        self._signer = signer
        self._chance = chance
        self._names = engine.chain.genesis.names
        self._equivocator = Equivocator(key, signer.index, engine.chain.genesis.hash)
        self._linked: set[int] = set()
        self._cut: set[int] = set()
        self._adopt(Orders())

    def handle(self, event: Event, now_ms: int) -> Effects:
        if self._passes_frames and type(event) is FrameReceived:
            return self._engine.handle(event, now_ms)
        match event:
            case OrdersChanged():
                return self._change(event.orders)
            case _DelayedSend():
                return Effects(sends=[event.send])
            case _DelayedInput():
                event = event.frame
            case FrameReceived() if event.peer in self._cut or self._loses(self._incoming):
                return Effects()
            case FrameReceived() if self._incoming.delay_ms:
                return Effects(timers=[(self._incoming.delay_ms, _DelayedInput(event))])
            case _Relinked():
                is_up = event.peer in self._linked - self._cut
                event = PeerConnected(event.peer) if is_up else PeerDisconnected(event.peer)
            case PeerConnected():
                self._linked.add(event.peer)
                if event.peer in self._cut:
                    return Effects()
            case PeerDisconnected():
                self._linked.discard(event.peer)
        core: Core = self._controlled or self._engine
        effects = core.handle(event, now_ms + self._offset_ms)
        if not self._passes_frames:
            self._alter_sends(effects)
        return effects

    def _change(self, orders: Orders) -> Effects:
        was_cut = self._cut
        self._adopt(orders)
        return Effects(timers=[(0, _Relinked(peer)) for peer in sorted(was_cut ^ self._cut)])

    def _adopt(self, orders: Orders) -> None:
        self.orders = orders
        self._signer.faults = faults = orders.faults
        own_name = self._names[self._signer.index]
        self._kinds = {fault.kind for fault in faults}
        self._incoming, self._outgoing = _Hindrance.of(faults, "in"), _Hindrance.of(faults, "out")
        self._offset_ms = sum(fault.offset_ms() for fault in faults)
        self._cut = {
            peer
            for peer, name in enumerate(self._names)
            if any(fault.separates(own_name, name) for fault in faults)
        }
        self._has_poor_links = bool(
            any(self._outgoing) or self._cut or orders.network != _PERFECT_LINKS
        )
        self._passes_frames = not self._has_poor_links and self._kinds <= SIGNING_KINDS
        self._hand_over(next((fault for fault in faults if fault.kind == "cunning"), None))

    def _hand_over(self, fault: Fault | None) -> None:
        if fault is None:
            self._controlled = None
            return
        plan, victims = fault.plan or 0, [self._names.index(name) for name in fault.victims or ()]
        adversary = self._adversaries.setdefault((plan, fault.victims), Cunning(plan, victims))
        if self._controlled is None or self._controlled.adversary is not adversary:
            self._controlled = Controlled(adversary, self._engine, self._key)

    def _alter_sends(self, effects: Effects) -> None:
        sends = [] if "mute" in self._kinds else effects.sends
        if "equivocate" in self._kinds:
            sends = [each for send in sends for each in self._equivocator.split(send)]
        if "garbage" in self._kinds:
            sends = [garbled(send, self._chance) for send in sends]
        effects.sends = [] if self._has_poor_links else sends
        if self._has_poor_links:
            for send in sends:
                self._send_over_poor_links(send, effects)

    def _send_over_poor_links(self, send: Send, effects: Effects) -> None:
        for peer in send.peers:
            if peer in self._cut or self._loses(self._outgoing):
                continue
            single = replace(send, peers=[peer])
            for arrival_ms in self.orders.network.arrivals_ms(self._chance):
                if delay_ms := arrival_ms + self._outgoing.delay_ms:
                    effects.timers.append((delay_ms, _DelayedSend(single)))
                else:
                    effects.sends.append(single)

    def _loses(self, hindrance: _Hindrance) -> bool:
        return hindrance.loss > 0 and self._chance.random() < hindrance.loss
