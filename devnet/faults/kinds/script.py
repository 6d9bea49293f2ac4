import re
from dataclasses import dataclass
from random import Random

from consensus.chain.messages import PRECOMMIT, Vote
from consensus.errors import InputError
from devnet.faults.adversary import SKIP, Skip
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind
from devnet.faults.outline import Outline


@dataclass
class Script(Kind):
    summary = "withholds its precommit at each height marked 0"

    outcomes: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch("[01]+", self.outcomes):
            raise InputError('script needs outcomes of 1 and 0; give, say, outcomes = "1011011"')

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"outcomes": "".join(chance.choices("01", k=7))}

    def length(self) -> int:
        return len(self.outcomes)

    def outline(self) -> Outline:
        return Outline(spoils_precommits=True)

    def on_vote(self, me: Controlled, vote: Vote) -> Skip | None:
        if vote.step != PRECOMMIT or vote.height not in me.heights[: len(self.outcomes)]:
            return None
        return SKIP if self.outcomes[vote.height - me.heights.start] == "0" else None
