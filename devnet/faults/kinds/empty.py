from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind
from devnet.faults.outline import Outline


@dataclass
class Empty(Kind):
    summary = "proposes blocks with no transactions"
    is_harmless = True

    def outline(self) -> Outline:
        return Outline(has_empty_blocks=True)

    def on_block(self, me: Controlled, block: Block) -> Block:
        return replace(block, transactions=())
