from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind, Names
from devnet.faults.outline import Outline


@dataclass
class Censor(Kind):
    summary = "leaves others' precommits out of its blocks"

    victims: Names = ()

    def named_nodes(self) -> Names:
        return self.victims

    def outline(self) -> Outline:
        return Outline(censored=self.victims)

    def on_block(self, me: Controlled, block: Block) -> Block:
        unwanted = [
            vote
            for vote in block.precommits
            if me.names[vote.validator] in (self.victims or me.names) and vote.validator != me.index
        ]
        for_parent = [vote for vote in block.precommits if vote.height == block.height - 1]
        # If some of them are not of the quorum's round, any could be needed.
        is_mixed = len({vote.round for vote in for_parent}) > 1
        spare = 0 if is_mixed else me.power_of(vote.validator for vote in for_parent) - me.quorum
        dropped = {vote for vote in unwanted if vote.height < block.height - 1}
        for vote in unwanted:
            if vote in for_parent and me.powers[vote.validator] <= spare:
                dropped.add(vote)
                spare -= me.powers[vote.validator]
        return replace(block, precommits=tuple(v for v in block.precommits if v not in dropped))
