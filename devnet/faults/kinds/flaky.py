from dataclasses import dataclass

from consensus.chain.messages import NIL, PRECOMMIT, Vote
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind, Probability
from devnet.faults.outline import Outline


@dataclass
class Flaky(Kind):
    summary = "skips each duty by chance"
    is_harmless = True

    probability: Probability = 0.3
    proposal_probability: Probability | None = None

    def outline(self) -> Outline:
        return Outline(spoils_precommits=True)

    def on_turn(self, me: Controlled) -> Delay:
        own = self.proposal_probability
        return SKIP if me.chance.random() < (self.probability if own is None else own) else None

    def on_vote(self, me: Controlled, vote: Vote) -> bytes | None:
        # Nil rather than silence: if several fell silent at once, no round could end.
        return NIL if vote.step == PRECOMMIT and me.chance.random() < self.probability else None
