from dataclasses import dataclass

from consensus.gossip.frames import Frame
from devnet.durations import parse_ms
from devnet.faults.adversary import Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import MAX_LINK_DELAY_MS, Depth, Direction, Kind
from devnet.faults.outline import Outline


@dataclass
class Slow(Kind):
    summary = "has delayed links"
    depth = Depth.LINK
    is_harmless = is_mishap = True

    delay: str = "300ms"
    direction: Direction = "both"

    def __post_init__(self) -> None:
        self._delay_ms = parse_ms(self.delay or "0", "delay", 0, MAX_LINK_DELAY_MS)

    def link_delay_ms(self) -> int:
        return self._delay_ms

    def outline(self) -> Outline:
        return Outline(
            out_ms=0 if self.direction == "in" else self._delay_ms,
            in_ms=0 if self.direction == "out" else self._delay_ms,
        )

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        return None if self.direction == "in" else self._delay_ms

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> Delay:
        return None if self.direction == "out" else self._delay_ms
