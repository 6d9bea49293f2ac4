from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.attack import Attack, last_that_hold, smallest_first
from devnet.faults.scheming.lying import Lies
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.voting import Manners, on_time_to

_RACES_PER_NODE = 2


@dataclass
class StallSync(Attack):
    """Each of its blocks is kept from enough nodes to break the quorum. At first it brings them the
    block just before an honest peer's answer does, which makes those peers look useless. Then it
    answers every fetch with an old block, and does not vote. If the chain goes on, it starts over.
    """

    summary = "leaves nodes a block behind, and strings them along"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._blocks = self._last_height = 0

    def on_block(self, me: Controlled, block: Block) -> Block:
        """Backdated, so that the others go on at once, and the victims see that they are ahead."""
        return replace(block, time_ms=me.parent_time_ms + 1)

    def plan(self, me: Controlled, round: Round) -> Manners:
        if not round.is_own_turn:
            return {}
        if round.height > self._last_height:
            self._blocks, self._last_height = self._blocks + 1, round.height
        return on_time_to(last_that_hold(me.quorum, smallest_first(me), me)[1:])

    def lies(self, me: Controlled, height: int) -> Lies:
        if self._blocks % (_RACES_PER_NODE * len(me.others) + 1):
            return Lies(races=True)
        return Lies(blocks="level", bait="vote")
