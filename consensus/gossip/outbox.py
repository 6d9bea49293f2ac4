"""Collects the effects of the event in hand, and knows which peers can be reached."""

from collections.abc import Sequence

from consensus.codec import encode
from consensus.events import Effects, Event, Send
from consensus.gossip.frames import Frame


class Outbox:
    def __init__(self, relays: bool) -> None:
        self.relays = relays
        self.peers: tuple[int, ...] = ()  # connected
        self.now_ms = 0
        self.steady_ms = 0  # by a clock that cannot jump, from any origin
        self.effects = Effects()

    def send(self, peers: Sequence[int], frame: Frame) -> int:
        """Returns the size of the frame, or 0 if there is nobody to send it to."""
        if not peers:
            return 0
        data = encode(frame)
        self.effects.sends.append(Send(peers, frame.kind, data))
        return len(data)

    def broadcast(self, frame: Frame) -> None:
        self.send(self.peers, frame)

    def relay(self, frame: Frame, source: int) -> None:
        """Pass news on at once, unless the network is a full mesh, where all have heard it."""
        if self.relays:
            self.send([peer for peer in self.peers if peer != source], frame)

    def set_timer(self, delay_ms: int, event: Event) -> None:
        self.effects.timers.append((delay_ms, event))

    def note(self, text: str) -> None:
        self.effects.notes.append(text)
