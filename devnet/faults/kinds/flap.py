from dataclasses import dataclass
from random import Random

from consensus.gossip.frames import Frame
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Every, Kind
from devnet.faults.outline import Outline


@dataclass
class Flap(Kind):
    summary = "is mute and well by turns"
    depth = Depth.LINK

    period: Every = 20

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"period": chance.randint(1, 3)}

    def acts_after(self, heights: int) -> bool:
        """By the network's height: a mute node that falls behind cannot catch up."""
        return heights // self.period % 2 == 0

    def outline(self) -> Outline:
        return Outline(is_mute=True)

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        return SKIP
