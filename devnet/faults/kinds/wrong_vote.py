from dataclasses import dataclass

from consensus.chain.messages import NIL, Vote
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind


@dataclass
class WrongVote(Kind):
    summary = "votes nil, or for a block that does not exist"

    def on_vote(self, me: Controlled, vote: Vote) -> bytes:
        return me.chance.choice([NIL, me.chance.randbytes(32)])
