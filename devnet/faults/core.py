"""The honest engine inside the layers of whichever faults are on.

A frame that leaves passes each layer in order, and then the wire. One that arrives passes them
the other way round. A layer that delays it sets a timer, and it goes on from there.
"""

from collections.abc import Callable, Sequence
from random import Random

from msgspec import field

from consensus.codec import Document
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.events import Effects, Event, FrameReceived, ProposalDue, Send
from consensus.gossip import frames
from devnet.faults.adversary import SKIP, Adversary, Delay
from devnet.faults.conditions import Conditions
from devnet.faults.conduct import as_delay_ms
from devnet.faults.fault import Fault
from devnet.faults.layer import RAW, Alarm, Layer
from devnet.faults.signer import FaultySigner
from devnet.faults.wire import Wire


class Orders(Document, frozen=True):
    """All that one node is to act out. Each new set replaces the last."""

    faults: tuple[Fault, ...] = ()  # each with the whole of its team as its nodes
    network: Conditions = Conditions()
    # One way to each peer, by name, on top of the network's delay.
    distances_ms: dict[str, int] = field(default_factory=dict)


class OrdersChanged(Event, frozen=True):
    orders: Orders


class _Held(Event, frozen=True):
    """What a layer has delayed, with the layers that have yet to see it."""

    passing: FrameReceived | ProposalDue | Send
    rest: Sequence[Layer]


class FaultyCore:
    def __init__(
        self,
        name: str,
        name_of_peer: Callable[[int], str],
        engine: Engine,
        signer: FaultySigner,
        key: PrivateKey,
        chance: Random,
        recruit: Callable[[Fault], Adversary],
        decode_frame: Callable[[bytes], frames.Frame] = frames.decode_frame,
    ) -> None:
        """`recruit` gives the adversary of a fault that has begun."""
        self.name = name
        self.engine = engine
        self.decode_frame = decode_frame
        self.orders = Orders()
        self.now_ms = self.true_ms = 0
        self.is_acting = False
        self.effects = Effects()
        self._signer = signer
        self._key = key
        self._chance = chance
        self._recruit = recruit
        self._wire = Wire(name, name_of_peer, chance)
        self.ever_linked = self._wire.ever_linked
        self._layers: list[Layer] = []
        self._senders: list[Layer] = []
        self._receivers: list[Layer] = []

    def handle(self, event: Event, now_ms: int, steady_ms: int | None = None) -> Effects:
        if type(event) is FrameReceived and not self._layers and self._wire.is_perfect:
            return self.engine.handle(event, now_ms, steady_ms)
        self.true_ms = now_ms if steady_ms is None else steady_ms
        for layer in self._layers:
            now_ms += layer.clock_offset_ms()
        self.now_ms, self.effects, self.is_acting = now_ms, Effects(), True
        match event:
            case FrameReceived():
                if not self._wire.is_cut(event.peer):
                    self._pass(event, self._receivers)
            case ProposalDue():
                self._pass(event, self._layers)
            case _Held():
                self._pass(event.passing, event.rest)
            case Alarm():
                event.layer.ring(event)
            case OrdersChanged():
                self._adopt(event.orders)
            case _:
                if (for_engine := self._wire.handle(event, self.effects)) is not None:
                    self._run_engine(for_engine)
        self.is_acting = False
        return self.effects

    def send_from(self, layer: Layer, send: Send) -> None:
        later = self._layers[self._layers.index(layer) + 1 :]
        self._pass(send, [] if send.kind == RAW else later)

    def _pass(self, passing: FrameReceived | ProposalDue | Send, layers: Sequence[Layer]) -> None:
        for number, layer in enumerate(layers, start=1):
            if (delay_ms := self._ask(layer, passing)) is SKIP:
                return
            if delay_ms:
                self.effects.timers.append((delay_ms, _Held(passing, layers[number:])))
                return
        if isinstance(passing, Send):
            self._wire.send(passing, self.effects)
        else:
            self._run_engine(passing)

    def _ask(self, layer: Layer, passing: FrameReceived | ProposalDue | Send) -> Delay:
        if isinstance(passing, ProposalDue):
            if (passing.height, passing.round) != (layer.me.height, layer.me.round):
                return None
            layer.turns += 1
            return layer.ask("on_turn", as_delay_ms)
        if isinstance(passing, Send):
            frame = self.decode_frame(passing.data)
            return layer.ask("on_send", as_delay_ms, tuple(passing.peers), frame)
        try:
            frame = self.decode_frame(passing.data)
        except Rejected:
            return None  # the engine drops the link
        return layer.ask("on_receive", as_delay_ms, passing.peer, frame)

    def _run_engine(self, event: Event) -> None:
        effects = self.engine.handle(event, self.now_ms, self.true_ms)
        own, self.effects = self.effects, effects
        wanted, effects.sends = effects.sends, own.sends
        effects.timers += own.timers
        effects.disconnects += own.disconnects
        for layer in self._layers:
            layer.notice_round()
        for send in wanted:
            self._pass(send, self._senders)

    def _adopt(self, orders: Orders) -> None:
        self.orders = orders
        self._wire.change(orders.network, orders.distances_ms, orders.faults, self.effects)
        ended, self._layers = self._layers, []
        for fault in sorted(orders.faults, key=lambda fault: fault.nature.depth):
            if layer := next((each for each in ended if each.fault.key == fault.key), None):
                ended = [each for each in ended if each is not layer]
                layer.follow(fault)
            else:
                chance = Random(self._chance.getrandbits(64))  # so that none can steer another
                layer = Layer(fault, self._recruit(fault), self, self._key, chance)
            self._layers.append(layer)
        for layer in ended:
            layer.is_healed = True
        self._signer.layers = self._layers
        self._senders = [each for each in self._layers if "on_send" in each.hooks]
        self._receivers = [each for each in self._layers[::-1] if "on_receive" in each.hooks]
