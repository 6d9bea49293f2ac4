from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.power import Powers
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
        powers = Powers(me.parent_powers)
        spare = 0 if is_mixed else powers.of(vote.validator for vote in for_parent) - powers.quorum
        needless = within(spare, [v.validator for v in unwanted if v in for_parent], powers.each)
        dropped = {v for v in unwanted if v not in for_parent or v.validator in needless}
        return replace(block, precommits=tuple(v for v in block.precommits if v not in dropped))


def within(power: int, validators: Iterable[int], powers: Sequence[int]) -> set[int]:
    """Each in turn that still fits in so much power."""
    chosen = set()
    for each in validators:
        if powers[each] <= power:
            chosen.add(each)
            power -= powers[each]
    return chosen
