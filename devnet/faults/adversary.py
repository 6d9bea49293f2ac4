"""What an adversary can see and do. It controls its own validators, and nothing else."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.messages import signed_bytes
from consensus.chain.state import ChainState
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.events import Effects, Event, FrameReceived, Send
from consensus.gossip.frames import Frame, decode_frame
from consensus.voting.signer import Message


class Adversary:
    """Each of its validators runs an honest engine, whose frames pass through these methods.

    As they stand, they change nothing. In the simulator one object acts for all its validators.
    """

    def __init__(self) -> None:
        self.team: set[int] = set()

    def on_round(self, me: "Controlled") -> None:
        """The validator has entered a round, or a height."""

    def on_receive(self, me: "Controlled", peer: int, frame: Frame) -> bool:
        """False keeps the frame from the validator's engine."""
        return True

    def on_send(self, me: "Controlled", peers: Iterable[int], frame: Frame) -> None:
        """The engine wants to send this. Only what is given to `me.send` leaves."""
        me.send(peers, frame)


class _Alarm(Event, frozen=True):
    action: Callable[[], None]


class Controlled:
    """One validator in an adversary's hands."""

    def __init__(self, adversary: Adversary, engine: Engine, key: PrivateKey) -> None:
        self.adversary = adversary
        self.genesis = engine.chain.genesis
        self.index = self.genesis.index_of_key(key.public)
        self.now_ms = 0
        self._engine = engine
        self._key = key
        self._position = (0, 0)
        self._effects = Effects()
        adversary.team.add(self.index)

    @property
    def state(self) -> ChainState:
        """After the last block that it has committed, with the ledger and the next proposers."""
        return self._engine.chain.state

    @property
    def height(self) -> int:
        """The one being decided."""
        return self.state.height + 1

    @property
    def round(self) -> int:
        return self._engine.round

    @property
    def peers(self) -> tuple[int, ...]:
        return self._engine.peers

    def decided(self, height: int) -> Decided:
        for update in self._effects.updates:  # the archive gets these only after this event
            if update.state.height == height:
                return update.decided
        return self._engine.chain.archive.decided(height)

    def sign(self, message: Message) -> Message:
        """With this validator's key, and no care for what it has signed before."""
        own = replace(message, validator=self.index)
        return replace(own, signature=self._key.sign(signed_bytes(own, self.genesis.hash)))

    def send(self, peers: Iterable[int], frame: Frame) -> None:
        if linked := [peer for peer in peers if peer in self.peers]:
            self._effects.sends.append(Send(linked, frame.kind, encode(frame)))

    def after(self, delay_ms: int, action: Callable[[], None]) -> None:
        self._effects.timers.append((max(delay_ms, 0), _Alarm(action)))

    def hang_up(self, peer: int) -> None:
        self._effects.disconnects.append((peer, "an adversary hung up"))

    def handle(self, event: Event, now_ms: int) -> Effects:
        self.now_ms = now_ms
        self._effects = own = Effects()
        if isinstance(event, _Alarm):
            event.action()
        elif not isinstance(event, FrameReceived) or self._lets_in(event):
            self._effects = effects = self._engine.handle(event, now_ms)
            wanted, effects.sends = effects.sends, own.sends
            effects.timers += own.timers
            effects.disconnects += own.disconnects
            if self._position != (position := (self.height, self.round)):
                self._position = position
                self.adversary.on_round(self)
            for send in wanted:
                self.adversary.on_send(self, send.peers, decode_frame(send.data))
        return self._effects

    def _lets_in(self, received: FrameReceived) -> bool:
        try:
            frame = decode_frame(received.data)
        except Rejected:
            return True  # the engine drops the link
        return self.adversary.on_receive(self, received.peer, frame)
