from dataclasses import dataclass

from consensus.gossip.frames import Frame
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Kind


@dataclass
class Garbage(Kind):
    summary = "sends malformed and badly signed frames"
    depth = Depth.BYTES

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        data = me.encode(frame)
        variants = [
            me.chance.randbytes(len(data)),
            data[: len(data) // 2],
            data + b"\0",
            b"\x91" * 5000,  # arrays within arrays
            data[:-2] + bytes([data[-2] ^ 1, data[-1]]),  # in a vote or a proposal, the signature
        ]
        me.send(peers, me.chance.choice(variants))
        return SKIP
