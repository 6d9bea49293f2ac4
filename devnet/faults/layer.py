"""One fault on one node. It checks what its adversary asks for, and carries it out."""

from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Protocol

from consensus.chain.block import Decided
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.events import Effects, Event, Send
from consensus.gossip.frames import Frame
from devnet.faults.adversary import Adversary
from devnet.faults.conduct import MAX_TIMERS, MOST_IN_A_MILLISECOND, Misconduct
from devnet.faults.controlled import Controlled
from devnet.faults.fault import Fault
from devnet.faults.handler import Handler

RAW = "raw"  # the kind of a send whose bytes need be no frame


class Alarm(Event, frozen=True):
    layer: "Layer"
    action: Callable[[], object]


class Host(Protocol):
    """The node around a layer."""

    name: str
    engine: Engine
    ever_linked: set[int]
    now_ms: int
    true_ms: int  # by the clock that cannot jump, and that no adversary sets
    is_acting: bool  # whether the event in hand is this node's
    effects: Effects
    decode_frame: Callable[[bytes], Frame]

    def send_from(self, layer: "Layer", send: Send) -> None: ...


class Layer(Handler):
    def __init__(
        self, fault: Fault, adversary: Adversary, host: Host, key: PrivateKey, chance: Random
    ) -> None:
        super().__init__(fault, adversary, Controlled(host.name, self, host.engine, key, chance))
        self.turns = 0
        self._host = host
        self._position = (0, 0)  # the height and round that the adversary last heard of
        self._timers = self._counted_ms = 0
        self._counts: Counter[str] = Counter()

    @property
    def now_ms(self) -> int:
        return self._host.now_ms

    def notice_round(self) -> None:
        if "on_round" not in self.hooks or self.is_idle:
            return
        if self._position != (self.me.height, self.me.round):
            self._position = (self.me.height, self.me.round)
            self._call("on_round", self.adversary.on_round, self.me)

    def ring(self, alarm: Alarm) -> None:
        self._timers -= 1
        if not self.is_healed:
            self._call("a timer", alarm.action)

    def has_been_linked(self, peer: int) -> bool:
        return peer in self._host.ever_linked

    def decided(self, height: int) -> Decided:
        for update in self._host.effects.updates:  # the archive gets these only after this event
            if update.state.height == height:
                return update.decided
        return self._host.engine.chain.decided(height)

    def send(self, peers: tuple[int, ...], frame: Frame | bytes) -> None:
        self._permit("frames")
        if isinstance(frame, bytes):
            self._host.send_from(self, Send(peers, RAW, frame))
            return
        try:
            self._host.decode_frame(data := encode(frame))
        except Rejected as reason:
            raise Misconduct(f"tried to send a frame that no node reads ({reason})") from None
        self._host.send_from(self, Send(peers, frame.kind, data))

    def after(self, delay_ms: int, action: Callable[[], object]) -> None:
        self._permit("timers")
        self._timers += 1
        if self._timers > MAX_TIMERS:
            raise Misconduct(f"has over {MAX_TIMERS:,} timers waiting")
        self._host.effects.timers.append((delay_ms, Alarm(self, action)))

    def hang_up(self, peer: int) -> None:
        self._permit("hang-ups")
        self._host.effects.disconnects.append((peer, "an adversary hung up"))

    def _permit(self, what: str) -> None:
        name = self.me.name
        if self.is_healed:
            raise Misconduct(f"tried to act for {name}, which is honest again")
        if not self._host.is_acting:
            raise Misconduct(f"tried to act for {name} outside that validator's hooks and timers")
        if self._counted_ms != self._host.true_ms:
            self._counted_ms = self._host.true_ms
            self._counts.clear()
        self._counts[what] += 1
        if self._counts[what] > (most := MOST_IN_A_MILLISECOND[what]):
            raise Misconduct(f"asked for over {most:,} {what} in one millisecond")
