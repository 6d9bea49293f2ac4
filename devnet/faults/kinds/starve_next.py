from dataclasses import dataclass

from devnet.faults.controlled import Controlled
from devnet.faults.scheming.attack import Attack
from devnet.faults.scheming.lying import Lies
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.voting import Manners, on_time_to


@dataclass
class StarveNext(Attack):
    """Whoever has a block can work out who follows it. That node is then to begin its turn late."""

    summary = "keeps its block and votes from the next proposer"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._next_proposer = (b"", 0)  # after the block with that hash

    def plan(self, me: Controlled, round: Round) -> Manners:
        if not round.is_own_turn or round.block is None:
            return on_time_to(me.others)
        if self._next_proposer[0] != round.block_hash and round.height == me.height:
            self._next_proposer = (round.block_hash, me.proposer_after(round.block))
        return on_time_to([each for each in me.others if each != self._next_proposer[1]])

    def lies(self, me: Controlled, height: int) -> Lies:
        return Lies(bait="status")
