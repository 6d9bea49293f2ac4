"""Where all that peers sign comes in: it is verified, tallied, and searched for evidence."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

from consensus.chain.block import Decided
from consensus.chain.chain import Chain
from consensus.chain.messages import NO_ROUND, PRECOMMIT, Signed, Vote
from consensus.chain.validation import check_size
from consensus.chain.verifier import require_power
from consensus.errors import Rejected
from consensus.gossip.evidence import EvidenceGossip
from consensus.gossip.frames import ProposalFrame, VotesFrame, proposal_frame
from consensus.gossip.outbox import Outbox
from consensus.limits import MAX_BLOCK_PRECOMMITS, SETTLEMENT_HEIGHTS
from consensus.pools.evidence import EvidencePool
from consensus.pools.mempool import Mempool
from consensus.pools.tally import Tally
from consensus.voting.absences import Absences
from consensus.voting.late_approvals import LateApprovals
from consensus.voting.witness import Witness


class Inbox:
    """Holds the tally of the open height, and those of the heights not settled yet."""

    def __init__(self, chain: Chain, mempool: Mempool, outbox: Outbox) -> None:
        self._chain = chain
        self._mempool = mempool
        self._outbox = outbox
        self.evidence = EvidencePool()
        self.accusations = EvidenceGossip(chain, self.evidence, outbox)
        self.absences = Absences(chain.verifier)
        self._late_approvals = LateApprovals(chain)
        self._tallies: dict[int, Tally] = {}
        self._witnesses: dict[int, Witness] = {}
        for recent in chain.state.unsettled:
            self._open_height(recent.height)
            self._close(chain.archive.decided(recent.height))
        self._open_height(chain.state.height + 1)

    def receive_votes(self, peer: int, votes: Sequence[Vote]) -> None:
        if (tally := self._tallies.get(votes[0].height)) is None:
            for vote in votes:
                self.absences.hear(vote)
                if self._late_approvals.hear(vote):
                    self._outbox.relay(VotesFrame((vote,)), peer)
            return
        for vote in votes:
            require_power(tally.powers, vote)
        if in_quorum := tally.is_quorum(votes):
            for vote in votes:
                self._chain.verifier.check(vote)
            tally.reach(votes[0].round)
        # Once its height is decided, a prevote matters only as evidence.
        counts = tally is self.open or votes[0].step == PRECOMMIT
        new = []
        for vote in votes:
            self._witness(vote)
            if counts and tally.wants_vote(vote, in_quorum):
                self._chain.verifier.check(vote)
                tally.add_vote(vote)
                new.append(vote)
        # A liar can sign far rounds without end, so those spread by repair alone.
        if new and self._outbox.relays and tally.admits(votes[0].round):
            self._outbox.relay(VotesFrame(tuple(votes if in_quorum else new)), peer)

    def receive_proposal(self, peer: int, frame: ProposalFrame) -> None:
        proposal, block, state = frame.proposal, frame.block, self._chain.state
        if tally := self._tallies.get(proposal.height):
            require_power(tally.powers, proposal)
            self._witness(proposal)
        if frame.prevotes:
            self.receive_votes(peer, frame.prevotes)
        if proposal.height != state.height + 1:
            return
        if proposal.validator != state.proposer(proposal.round):
            raise Rejected(f"round {proposal.round} is not the turn of the proposal's signer")
        if not self.open.wants_proposal(proposal):
            return
        block.reuse_hashes(self._mempool.hashes)
        # Otherwise whoever passes a proposal on could spoil its block, and get its signer blamed.
        if (proposal.block_hash, proposal.height) != (block.hash, block.height):
            raise Rejected("the proposal is for another block")
        if proposal.valid_round == NO_ROUND and proposal != block.first_proposal:
            raise Rejected("a new block must be proposed by its own proposer, in its own round")
        self._chain.verifier.check(proposal)
        self._chain.verifier.check_among(self.open.powers, block.first_proposal)
        check_size(block)  # an oversized block could not be passed on
        self._witness(block.first_proposal)
        self.open.add_proposal(proposal, block)
        if self._outbox.relays:  # made anew, so that it holds only prevotes that were verified
            self._outbox.relay(proposal_frame(proposal, self.open), peer)

    def close_height(self, decided: Decided) -> None:
        """Follow the chain past a block, and compare what it carries with what was heard."""
        block = decided.block
        self.evidence.prune(self._chain.state)
        self._late_approvals.prune()
        self._close(decided)
        for height, votes in groupby(block.precommits, attrgetter("height")):
            if height in self._witnesses:  # else they are late approvals
                self._witness_carried(height, votes)
        if block.height > SETTLEMENT_HEIGHTS:
            self._settle(block.height - SETTLEMENT_HEIGHTS)
        self._open_height(block.height + 1)

    def last_commit(self) -> tuple[Vote, ...]:
        return self._tallies[self._chain.state.height].commit

    def precommits_for_block(self) -> tuple[Vote, ...]:
        """Late approvals, and every precommit for a recent block that the chain lacks."""
        precommits: list[Vote] = []
        for recent in self._chain.state.unsettled:
            held = self._tallies[recent.height].precommits_for_decision()
            precommits += [held[each] for each in sorted(held.keys() - recent.voters)]
        late = self._late_approvals.for_block()[: MAX_BLOCK_PRECOMMITS - len(precommits)]
        return (*late, *precommits)

    def _open_height(self, height: int) -> None:
        self._tallies[height] = self.open = Tally(self._chain.roster.powers_at(height))
        self._witnesses[height] = Witness(self._chain.verifier)

    def _close(self, decided: Decided) -> None:
        self.open.close(decided.commit)
        self._witness(decided.block.first_proposal)
        self._witness_carried(decided.block.height, decided.commit)

    def _settle(self, height: int) -> None:
        tally = self._tallies.pop(height)
        del self._witnesses[height]
        outcomes = self._chain.state.ledger.settled
        absent = [index for index, outcome in enumerate(outcomes) if outcome and not outcome.voted]
        held = tally.precommits_for_decision() if absent else {}
        heard = {index: index in held for index in absent}
        self.absences.settle(height, tally.commit[0].block_hash, heard)
        for index in held.keys() & absent:
            self._late_approvals.hear(held[index])

    def _witness_carried(self, height: int, votes: Iterable[Vote]) -> None:
        for vote in self._witnesses[height].unheard(votes):
            self._witness(vote)

    def _witness(self, message: Signed) -> None:
        horizon = self._tallies[message.height].horizon
        if evidence := self._witnesses[message.height].hear(message, horizon):
            self.accusations.on_found(evidence)
