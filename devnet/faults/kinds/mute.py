from dataclasses import dataclass

from consensus.gossip.frames import Frame
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Kind
from devnet.faults.outline import Outline


@dataclass
class Mute(Kind):
    summary = "listens and sends nothing"
    depth = Depth.LINK
    is_silent = True

    def outline(self) -> Outline:
        return Outline(is_mute=True)

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        return SKIP
