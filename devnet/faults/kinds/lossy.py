from dataclasses import dataclass

from consensus.gossip.frames import Frame
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Direction, Kind, Probability


@dataclass
class Lossy(Kind):
    summary = "has lossy links"
    depth = Depth.LINK
    is_harmless = is_mishap = True

    loss: Probability = 0.2
    direction: Direction = "both"

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        if self.direction == "in":
            return None
        me.send([peer for peer in peers if me.chance.random() >= self.loss], frame)
        return SKIP

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> Delay:
        return SKIP if self.direction != "out" and me.chance.random() < self.loss else None
