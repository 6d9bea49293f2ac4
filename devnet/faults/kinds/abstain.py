from dataclasses import dataclass
from typing import Literal

from consensus.chain.messages import NIL, PRECOMMIT, Vote
from devnet.faults.adversary import SKIP, Skip
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Every, Kind
from devnet.faults.outline import Outline


@dataclass
class Abstain(Kind):
    summary = "gives others' blocks no precommit, or one for nil"

    every: Every = 1
    precommit: Literal["nil", "none"] = "nil"

    def outline(self) -> Outline:
        return Outline(spoils_precommits=True)

    def on_vote(self, me: Controlled, vote: Vote) -> bytes | Skip | None:
        if vote.step != PRECOMMIT or vote.height % self.every or me.proposer(vote.round) in me.team:
            return None
        return NIL if self.precommit == "nil" else SKIP
