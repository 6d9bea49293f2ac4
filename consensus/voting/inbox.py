"""Where all that peers sign comes in: it is verified, tallied, and searched for evidence."""

from collections.abc import Sequence

from consensus.chain.block import Decided
from consensus.chain.chain import Chain
from consensus.chain.messages import NO_ROUND, PRECOMMIT, Evidence, Vote
from consensus.chain.validation import check_evidence, check_size
from consensus.errors import Rejected
from consensus.gossip.frames import EvidenceFrame, ProposalFrame, VotesFrame, proposal_frame
from consensus.gossip.outbox import Outbox
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.pools.evidence import EvidencePool
from consensus.pools.mempool import Mempool
from consensus.voting.tally import Tally


class Inbox:
    """Holds the tally of the open height, and those of the heights not settled yet."""

    def __init__(self, chain: Chain, mempool: Mempool, outbox: Outbox) -> None:
        self._chain = chain
        self._mempool = mempool
        self._outbox = outbox
        self._validators = len(chain.genesis.validators)
        self.evidence = EvidencePool()
        self.open = Tally(self._validators)
        self._tallies = {chain.state.height + 1: self.open}
        for recent in chain.state.unsettled:
            self._tallies[recent.height] = tally = Tally(self._validators)
            tally.close(chain.archive.decided(recent.height).commit)

    def receive_votes(self, peer: int, votes: Sequence[Vote]) -> None:
        if len(votes) > 1:
            _check_alike(votes)
        if (tally := self._tallies.get(votes[0].height)) is None:
            return
        if in_quorum := len(votes) >= tally.quorum:
            for vote in votes:
                self._chain.verifier.check(vote)
            tally.reach(votes[0].round)
        new = []
        for vote in votes:
            if self._is_spent(vote, tally) or not tally.wants_vote(vote, in_quorum):
                continue
            self._chain.verifier.check(vote)
            tally.add_vote(vote)
            new.append(vote)
        # A liar can sign far rounds without end, so those spread by repair alone.
        if new and self._outbox.relays and tally.admits(votes[0].round):
            self._outbox.relay(VotesFrame(tuple(votes if in_quorum else new)), peer)
        if tally.conflicts:
            self._accuse(tally)

    def receive_proposal(self, peer: int, frame: ProposalFrame) -> None:
        proposal, block, state = frame.proposal, frame.block, self._chain.state
        if proposal.height != state.height + 1:
            return
        if proposal.validator != state.proposer(proposal.round):
            raise Rejected(f"round {proposal.round} is not the turn of the proposal's signer")
        if frame.prevotes:
            self.receive_votes(peer, frame.prevotes)
        if not self.open.wants_proposal(proposal):
            return
        block.reuse_hashes(self._mempool.hashes)
        # Otherwise whoever passes a proposal on could spoil its block, and get its signer blamed.
        if (proposal.block_hash, proposal.height) != (block.hash, block.height):
            raise Rejected("the proposal is for another block")
        if proposal.valid_round == NO_ROUND and proposal != block.first_proposal:
            raise Rejected("a new block must be proposed by its own proposer, in its own round")
        self._chain.verifier.check(proposal)
        self._chain.verifier.check(block.first_proposal)
        check_size(block)  # an oversized block could not be passed on
        self.open.add_proposal(proposal, block)
        if self._outbox.relays:  # made anew, so that it holds only prevotes that were verified
            self._outbox.relay(proposal_frame(proposal, self.open), peer)
        self._accuse(self.open)

    def receive_evidence(self, peer: int, evidence: Evidence) -> None:
        evidence = Evidence.of(evidence.first, evidence.second)
        if self.evidence.wants(evidence, self._chain.state):
            check_evidence(evidence, self._chain.verifier)
            self.evidence.add(evidence)
            self._outbox.relay(EvidenceFrame(evidence), peer)

    def close_height(self, decided: Decided) -> None:
        """Follow the chain past a block, and compare what it carries with what was heard."""
        block, closed = decided.block, self.open
        closed.close(decided.commit)
        if closed.wants_proposal(block.first_proposal):
            closed.add_proposal(block.first_proposal, block)
        closed.blocks.clear()
        for vote in block.precommits:
            self._tallies[vote.height].add_vote(vote)
        self.evidence.prune(self._chain.state)
        for tally in self._tallies.values():
            self._accuse(tally)
        self._tallies.pop(block.height - SETTLEMENT_HEIGHTS, None)
        self._tallies[block.height + 1] = self.open = Tally(self._validators)

    def precommits_for_block(self) -> tuple[Vote, ...]:
        """Every precommit for a recent block that the chain does not hold yet."""
        precommits: list[Vote] = []
        for recent in self._chain.state.unsettled:
            tally = self._tallies[recent.height]
            by_validator: dict[int, Vote] = {}
            # The deciding round comes last and so wins: the parent's quorum must be of one round.
            for round in (*tally.rounds, tally.deciding_round):
                by_validator |= tally.rounds[round].precommits.by_value.get(recent.hash, {})
            precommits += [
                by_validator[each] for each in sorted(by_validator.keys() - recent.voters)
            ]
        return tuple(precommits)

    def _is_spent(self, vote: Vote, tally: Tally) -> bool:
        """Once its height is decided, a prevote matters only if it contradicts another."""
        if tally is self.open or vote.step == PRECOMMIT:
            return False
        messages = tally.rounds.get(vote.round)
        return messages is None or vote.validator not in messages.prevotes.by_validator

    def _accuse(self, tally: Tally) -> None:
        while tally.conflicts:
            evidence = Evidence.of(*tally.conflicts.pop())
            if self.evidence.wants(evidence, self._chain.state):
                self.evidence.add(evidence)
                self._outbox.broadcast(EvidenceFrame(evidence))
                height, validator = evidence.offence
                name = self._chain.genesis.names[validator]
                self._outbox.note(f"{name} signed conflicting messages at height {height}")


def _check_alike(votes: Sequence[Vote]) -> None:
    """So that a frame costs at most one verification for each validator."""
    if len({(vote.step, vote.height, vote.round, vote.block_hash) for vote in votes}) > 1:
        raise Rejected("the votes of one frame differ in height, round, step or block")
    if len({vote.validator for vote in votes}) < len(votes):
        raise Rejected("one frame holds two votes of a validator")
