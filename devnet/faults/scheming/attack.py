"""A schemer with one aim, which is not to be spoilt by a blunder."""

from abc import abstractmethod
from collections.abc import Sequence

from consensus.chain.messages import UNSIGNED, Vote
from consensus.power import Powers
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.schemer import Schemer
from devnet.faults.scheming.voting import Manners, on_time_to


def last_that_hold(power: int, validators: Sequence[int], me: Controlled) -> list[int]:
    """The shortest end of the list that has this much power."""
    return Powers(me.powers).first_to_reach(power, reversed(validators))[::-1]


def smallest_first(me: Controlled) -> list[int]:
    """The honest validators, with those first that a quorum can best do without."""
    return sorted(me.others, key=me.powers.__getitem__)


class Attack(Schemer):
    """It behaves until it has timed a link, and gives no evidence against itself."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._last_quiet_heights: dict[int, int] = {}  # by validator

    @abstractmethod
    def plan(self, me: Controlled, round: Round) -> Manners: ...

    def manners(self, me: Controlled, round: Round) -> Manners:
        # In the height at which it was taken over, a validator may have voted already.
        if me.index not in self._last_quiet_heights or not self.rounds.timed_height:
            self._last_quiet_heights[me.index] = me.height
        if round.height <= max(self._last_quiet_heights[me.index], self.rounds.timed_height):
            return on_time_to(me.others)
        return self.plan(me, round)

    def on_vote(self, me: Controlled, vote: Vote) -> bytes:
        """The engine and the timers sign the same for one step, whichever comes first."""
        round = self.rounds.of(me, vote)
        manner = self.manners(me, round).get(vote.step)
        wanted = round.block_hash if manner and manner.timeouts and round.block else vote.block_hash
        return round.claims.setdefault((me.index, vote.step), wanted)

    def claim(self, me: Controlled, vote: Vote) -> bytes:
        return self.on_vote(me, vote) if vote.signature == UNSIGNED else vote.block_hash
