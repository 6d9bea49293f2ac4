"""This validator's part in one height: carries out what the rules decide."""

from collections.abc import Callable

from msgspec.structs import replace

from consensus.chain.block import Block, Decided
from consensus.chain.chain import Chain
from consensus.chain.messages import NIL, PRECOMMIT, PROPOSE, Change, Vote
from consensus.errors import Rejected
from consensus.events import ProposalDue, StepTimeout
from consensus.gossip.frames import VotesFrame, proposal_frame
from consensus.gossip.outbox import Outbox
from consensus.limits import MAX_CLOCK_LEAD_MS
from consensus.pools.mempool import Mempool
from consensus.signing_record import VotingState
from consensus.voting.inbox import Inbox
from consensus.voting.proposer import new_block
from consensus.voting.rules import Action, CastVote, Decide, Propose, ScheduleTimeout, Voting
from consensus.voting.signer import Signer
from consensus.voting.stopwatch import Stopwatch


class Participant:
    def __init__(
        self,
        chain: Chain,
        mempool: Mempool,
        inbox: Inbox,
        signer: Signer,
        outbox: Outbox,
        is_in_step: bool,
        approval: Callable[[int], Change | None],
    ) -> None:
        """One that took no part in the last height is catching up, and reports no delay."""
        self.has_begun = False
        self.height = chain.state.height + 1
        self._chain = chain
        self._mempool = mempool
        self._inbox = inbox
        self._tally = inbox.open
        self._signer = signer
        self._outbox = outbox
        self._approval = approval
        self._has_vote = signer.index in chain.powers  # an observer follows the rules in silence
        reports = is_in_step and chain.genesis.rules.has_reports
        self._stopwatch = Stopwatch(outbox, chain.state.time_ms, is_running=reports)
        self._validity: dict[bytes, bool] = {}
        self.voting = Voting(inbox.open, self._is_proposer, self._is_valid, self._is_timely)
        if signer.record.height == self.height:
            self._restore(signer.record.state)

    def begin(self) -> None:
        self.has_begun = True
        if self._signer.record.height == self.height:
            self._resume()
        else:
            self._carry_out(self.voting.start_round(0))

    def advance(self) -> Decided | None:
        """Apply the rules until none holds, or the height is decided."""
        if not self._tally.has_news:
            return None
        while actions := self.voting.next_actions():
            if isinstance(decision := actions[0], Decide):
                precommits = self._tally.rounds[decision.round].precommits
                return Decided(decision.block, precommits.votes_for(decision.block.hash))
            self._carry_out(actions)
        self._tally.has_news = False
        return None

    def on_timeout(self, timeout: StepTimeout) -> None:
        self._carry_out(self.voting.on_timeout(timeout.step, timeout.round))

    def on_proposal_due(self, round: int) -> None:
        """Lines 15-19 of the algorithm."""
        voting = self.voting
        if (voting.round, voting.step) != (round, PROPOSE):
            return
        block = voting.valid_block or new_block(
            self._chain, self._mempool, self._inbox, self._signer, round, self._outbox.now_ms
        )
        if (signed := self._signer.propose(block, round, voting.valid_round)) is None:
            return
        proposal, block = signed
        self._chain.verifier.trust(proposal)
        self._tally.add_proposal(proposal, block)
        self._save_record()
        self._outbox.broadcast(proposal_frame(proposal, self._tally))

    def precommit_late(self, decided: Decided) -> None:
        """Earn credit for a block that was decided first. One more vote for it harms nobody."""
        if self._has_vote:
            round, block = decided.commit[0].round, decided.block
            extras = self._extras(block)
            self._publish(self._signer.precommit_decided(self.height, round, block.hash, *extras))

    def _carry_out(self, actions: list[Action]) -> None:
        self._tally.has_news |= bool(actions)  # the step or the round has changed
        for action in actions:
            match action:
                case CastVote() if self._has_vote:
                    self._cast(action)
                case ScheduleTimeout():
                    if action.step == PROPOSE:
                        self._stopwatch.begin_round(action.round, self.pause_ms(action.round))
                    timeout = StepTimeout(self.height, action.round, action.step)
                    delay_ms = self._chain.genesis.timing.timeout_ms(action.step, action.round)
                    self._outbox.set_timer(delay_ms, timeout)
                case Propose():
                    due = ProposalDue(self.height, action.round)
                    self._outbox.set_timer(self.pause_ms(action.round), due)

    def pause_ms(self, round: int) -> int:
        timing, parent_time_ms = self._chain.genesis.timing, self._chain.state.time_ms
        return timing.pause_ms(parent_time_ms, self._outbox.now_ms) if round == 0 else 0

    def _cast(self, vote: CastVote) -> None:
        is_for_the_chain = vote.step == PRECOMMIT and vote.block_hash != NIL
        extras = self._extras(self._tally.blocks[vote.block_hash]) if is_for_the_chain else ()
        self._publish(
            self._signer.vote(vote.step, self.height, vote.round, vote.block_hash, *extras)
        )

    def _extras(self, block: Block) -> tuple[int | None, Change | None]:
        """What a precommit for it says besides."""
        return self._stopwatch.delay_ms(block), self._approval(self.height)

    def _publish(self, vote: Vote | None) -> None:
        if vote is None:
            return
        self._chain.verifier.trust(vote)
        self._tally.add_vote(vote)
        self._save_record()
        self._outbox.broadcast(VotesFrame((vote,)))

    def _save_record(self) -> None:
        voting, tally, record = self.voting, self._tally, self._signer.record
        valid_hash = voting.valid_block.hash if voting.valid_block else NIL
        hashes = [
            valid_hash,
            *(each.block_hash for each in record.messages if each.step == PROPOSE),
        ]
        justification: list[Vote] = []
        if voting.valid_block:
            justification += tally.rounds[voting.valid_round].prevotes.votes_for(valid_hash)
        if record.round > 0:
            earlier = tally.rounds[record.round - 1].precommits
            justification += [votes[0] for votes in earlier.by_validator.values()]
        state = VotingState(
            voting.locked_round,
            voting.locked_hash,
            voting.valid_round,
            valid_hash,
            tuple(tally.blocks[each] for each in dict.fromkeys(hashes) if each != NIL),
            tuple(justification),
        )
        self._signer.record = self._outbox.effects.record = replace(record, state=state)

    def _restore(self, state: VotingState) -> None:
        voting, tally = self.voting, self._tally
        tally.blocks.update((block.hash, block) for block in state.blocks)
        voting.locked_round, voting.locked_hash = state.locked_round, state.locked_hash
        voting.valid_round = state.valid_round
        voting.valid_block = tally.blocks.get(state.valid_hash)
        for vote in state.justification:
            tally.reach(vote.round)
            tally.add_vote(vote)

    def _resume(self) -> None:
        """Go on from the signing record, and send again the very messages that it holds."""
        voting, tally, record = self.voting, self._tally, self._signer.record
        self._carry_out(voting.start_round(record.round))
        for message in record.messages:
            if message.round == record.round:
                voting.step = max(voting.step, message.step)
            if isinstance(message, Vote):
                tally.add_vote(message)
                self._outbox.broadcast(VotesFrame((message,)))
            else:
                if tally.wants_proposal(message):
                    tally.add_proposal(message, tally.blocks[message.block_hash])
                self._outbox.broadcast(proposal_frame(message, tally))

    def _is_proposer(self, round: int) -> bool:
        return self._chain.state.proposer(round) == self._signer.index

    def _is_timely(self, block: Block) -> bool:
        # After a parent dated far ahead, an honest proposer has no earlier time to choose.
        earliest_ms = self._chain.state.time_ms + 1
        return block.time_ms <= max(self._outbox.now_ms + MAX_CLOCK_LEAD_MS, earliest_ms)

    def _is_valid(self, block: Block) -> bool:
        if (valid := self._validity.get(block.hash)) is None:
            try:
                self._chain.check(block, self._mempool.pending)
                valid = True
            except Rejected as reason:
                proposer = self._chain.roster.names[block.proposer]
                self._outbox.note(f"rejected block {block.height} of {proposer}: {reason}")
                valid = False
            self._validity[block.hash] = valid
        return valid
