"""Algorithm 1 of Buchman, Kwon and Milosevic, "The latest gossip on BFT consensus"
(arXiv 1807.04938), for one height. Line numbers are the paper's; two rules are marked as ours.
Its 2f + 1 is a quorum here, more than two thirds of the power, and its f + 1 more than a third.

Each rule is a condition on the tally. `next_actions` fires the first that holds; the caller
carries out its actions and asks again until none does.
"""

from collections.abc import Callable
from dataclasses import dataclass

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, PRECOMMIT, PREVOTE, PROPOSE, VoteStep
from consensus.pools.tally import RoundMessages, Tally


@dataclass(frozen=True, slots=True)
class Propose:
    """Propose the valid value, or a new block if there is none."""

    round: int


@dataclass(frozen=True, slots=True)
class CastVote:
    step: VoteStep
    round: int
    block_hash: bytes


@dataclass(frozen=True, slots=True)
class ScheduleTimeout:
    step: int
    round: int


@dataclass(frozen=True, slots=True)
class Decide:
    block: Block
    round: int


Action = Propose | CastVote | ScheduleTimeout | Decide


class Voting:
    def __init__(
        self,
        tally: Tally,
        is_proposer: Callable[[int], bool],
        is_valid: Callable[[Block], bool],
        is_timely: Callable[[Block], bool],
    ) -> None:
        self._tally = tally
        self._is_proposer = is_proposer
        self._is_valid = is_valid
        self._is_timely = is_timely
        # Lines 1-9.
        self.round = 0
        self.step: int = PROPOSE
        self.locked_hash = NIL
        self.locked_round = NO_ROUND
        self.valid_block: Block | None = None
        self.valid_round = NO_ROUND
        # The rules that fire only "for the first time" in a round.
        self._prevote_timeout_set = self._precommit_timeout_set = False

    def start_round(self, round: int) -> list[Action]:
        """Lines 11-21. The proposer sets the timeout too, in case its signer declines."""
        self.round, self.step = round, PROPOSE
        self._prevote_timeout_set = self._precommit_timeout_set = False
        self._tally.reach(round)
        timeout = ScheduleTimeout(PROPOSE, round)
        return [Propose(round), timeout] if self._is_proposer(round) else [timeout]

    def next_actions(self) -> list[Action]:
        now = self._tally.rounds[self.round]
        return (
            self._upon_proposal(now)
            or self._upon_reproposal(now)
            or self._upon_prevotes_for_block(now)
            or self._upon_prevotes_for_nil(now)
            or self._upon_precommits_for_block()
            or self._upon_later_round()
            or self._upon_earlier_prevotes()
            or self._upon_precommits_for_nil(now)
            or self._upon_any_prevotes(now)
            or self._upon_any_precommits(now)
        )

    def on_timeout(self, step: int, round: int) -> list[Action]:
        if round != self.round:
            return []
        if step == PROPOSE and self.step == PROPOSE:  # lines 57-60
            return self._vote(PREVOTE, NIL)
        if step == PREVOTE and self.step == PREVOTE:  # lines 61-64
            return self._vote(PRECOMMIT, NIL)
        if step == PRECOMMIT:  # lines 65-67
            return self.start_round(round + 1)
        return []

    def _upon_proposal(self, now: RoundMessages) -> list[Action]:
        """Lines 22-27. A new block must also not be far ahead of the local clock."""
        if self.step != PROPOSE:
            return []
        for proposal in now.proposals:
            if proposal.valid_round == NO_ROUND:
                block = self._tally.blocks[proposal.block_hash]
                free = self.locked_round == NO_ROUND and self._is_timely(block)
                accepted = (free or self.locked_hash == block.hash) and self._is_valid(block)
                return self._vote(PREVOTE, block.hash if accepted else NIL)
        return []

    def _upon_reproposal(self, now: RoundMessages) -> list[Action]:
        """Lines 28-33."""
        if self.step != PROPOSE:
            return []
        for proposal in now.proposals:
            if (
                0 <= proposal.valid_round < self.round
                and self._tally.rounds[proposal.valid_round].prevotes.winner == proposal.block_hash
            ):
                block = self._tally.blocks[proposal.block_hash]
                free = self.locked_round <= proposal.valid_round
                accepted = (free or self.locked_hash == block.hash) and self._is_valid(block)
                return self._vote(PREVOTE, block.hash if accepted else NIL)
        return []

    def _upon_any_prevotes(self, now: RoundMessages) -> list[Action]:
        """Lines 34-35."""
        if self.step != PREVOTE or self._prevote_timeout_set:
            return []
        if now.prevotes.power < self._tally.powers.quorum:
            return []
        self._prevote_timeout_set = True
        return [ScheduleTimeout(PREVOTE, self.round)]

    def _upon_prevotes_for_block(self, now: RoundMessages) -> list[Action]:
        """Lines 36-43."""
        if now.prevotes.winner is None or self.step == PROPOSE or self.valid_round == self.round:
            return []
        if not now.has_proposal(now.prevotes.winner):
            return []
        block = self._tally.blocks[now.prevotes.winner]
        if not self._is_valid(block):
            return []
        self.valid_block, self.valid_round = block, self.round
        if self.step != PREVOTE:
            return []
        self.locked_hash, self.locked_round = block.hash, self.round
        return self._vote(PRECOMMIT, block.hash)

    def _upon_prevotes_for_nil(self, now: RoundMessages) -> list[Action]:
        """Lines 44-46."""
        if self.step == PREVOTE and now.prevotes.winner == NIL:
            return self._vote(PRECOMMIT, NIL)
        return []

    def _upon_any_precommits(self, now: RoundMessages) -> list[Action]:
        """Lines 47-48."""
        if self._precommit_timeout_set or now.precommits.power < self._tally.powers.quorum:
            return []
        self._precommit_timeout_set = True
        return [ScheduleTimeout(PRECOMMIT, self.round)]

    def _upon_precommits_for_block(self) -> list[Action]:
        """Lines 49-54. The block may come from any round's proposal: the quorum names its hash."""
        for round, block_hash in self._tally.decisions:
            block = self._tally.blocks.get(block_hash)
            if block is not None and self._is_valid(block):
                return [Decide(block, round)]
        return []

    def _upon_later_round(self) -> list[Action]:
        """Lines 55-56."""
        if self._tally.busiest_round > self.round:
            return self.start_round(self._tally.busiest_round)
        return []

    def _upon_earlier_prevotes(self) -> list[Action]:
        """Ours: lines 42-43 for a quorum that arrives after its round. Somebody may be locked."""
        round = self._tally.prevoted_round
        if self.valid_round < round < self.round:
            block = self._tally.blocks.get(self._tally.rounds[round].prevotes.winner or NIL)
            if block is not None and self._is_valid(block):
                self.valid_block, self.valid_round = block, round
        return []

    def _upon_precommits_for_nil(self, now: RoundMessages) -> list[Action]:
        """Ours: lines 57-64 at once, when more than a third have given the round up.

        A node that waited on could be made to lock after the next proposer has chosen its block.
        """
        if self.step == PRECOMMIT or now.precommits.power_for(NIL) < self._tally.powers.third:
            return []
        return self._vote(PREVOTE if self.step == PROPOSE else PRECOMMIT, NIL)

    def _vote(self, step: VoteStep, block_hash: bytes) -> list[Action]:
        self.step = step
        return [CastVote(step, self.round, block_hash)]
