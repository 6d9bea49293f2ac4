from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind


@dataclass
class InvalidBlock(Kind):
    summary = "proposes blocks that break a rule"

    def on_block(self, me: Controlled, block: Block) -> Block:
        noise = me.chance.randbytes
        breakages: list[dict[str, object]] = [
            {"parent_hash": noise(32)},
            {"time_ms": 0},
            {"app_hash": noise(32)},
            {"reputation_hash": noise(32)},
            {"vrf_proof": noise(len(block.vrf_proof))},
            {"transactions": (b"",)},
        ]
        return replace(block, **me.chance.choice(breakages))
