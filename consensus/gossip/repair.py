"""Close the gaps that lost frames and faulty validators leave.

The algorithm assumes that what one honest node has, all get before their timeouts. A faulty
validator breaks that by telling only some, and an honest proposer would pay for it with its turn.
So a node asks for what it provably lacks, passes on a quorum that others may lack, and, when a
height is overdue, says what it holds. A healthy height does none of these, and costs no frame.
"""

from collections.abc import Sequence
from typing import Protocol

from consensus.chain.chain import Chain
from consensus.chain.messages import NIL, NO_ROUND, Vote
from consensus.events import BlockOverdue, CatchUpOverdue, RepairDue
from consensus.gossip import holdings
from consensus.gossip.catch_up import CatchUp
from consensus.gossip.frames import StatusFrame, VotesFrame
from consensus.gossip.outbox import Outbox
from consensus.gossip.turns import Turns
from consensus.limits import MAX_BATCH_BLOCKS, MAX_VALIDATORS
from consensus.pools.tally import Tally

_PEERS_TOLD_PER_PERIOD = 2


class Tallies(Protocol):
    """What the voting has collected, from which gaps are filled."""

    open: Tally  # of the height being decided

    def last_commit(self) -> tuple[Vote, ...]: ...


class Repair:
    """Wherever it asks, it asks twice as many peers each time, so that liars soon run out."""

    def __init__(
        self, chain: Chain, tallies: Tallies, catch_up: CatchUp, outbox: Outbox, own_index: int
    ) -> None:
        self._chain = chain
        self._tallies = tallies
        self._catch_up = catch_up
        self._outbox = outbox
        self._turns = Turns(own_index, len(chain.roster.names))
        self._period_ms = chain.genesis.timing.repair_period_ms
        # On a healthy network too, votes can overtake by a little what they are about.
        self._grace_ms = self._period_ms // 5
        self._hurried_height = self._proven_height = 0
        self._shared = (0, 0, NO_ROUND)  # the height, the round, and the round of the quorum

    def begin_height(self, pause_ms: int) -> None:
        self._outbox.set_timer(pause_ms + self._period_ms, RepairDue(self._chain.state.height + 1))

    def look_for_gaps(self, round: int, proven_height: int) -> None:
        tally, height = self._tallies.open, self._chain.state.height + 1
        self._proven_height = proven_height
        while tally.unseen_blocks:
            voted_round, block_hash = tally.unseen_blocks.pop()
            delay_ms = 0 if (voted_round, block_hash) in tally.decisions else self._grace_ms
            self._outbox.set_timer(delay_ms, BlockOverdue(height, voted_round, block_hash))
        # Further behind, this node has no part to play yet, and copies of batches cost more.
        if 0 <= proven_height - height < MAX_BATCH_BLOCKS and self._hurried_height != height:
            self._hurried_height = height
            # One block is cheap, and more than a third of the power cannot all lie.
            count = len(tally.powers.present) // 3 + 1 if proven_height == height else 1
            self._outbox.set_timer(self._grace_ms, CatchUpOverdue(height, count))
        if tally.prevoted_round != NO_ROUND:
            self._share_quorum(height, round)

    def on_block_overdue(self, overdue: BlockOverdue, round: int) -> None:
        """More than a third have voted for a block that this node lacks, so one of them has it."""
        messages = self._tallies.open.rounds[overdue.round]
        if messages.has_proposal(overdue.block_hash):
            return
        voters = messages.voters(overdue.block_hash).intersection(self._outbox.peers)
        asked = self._turns.take(overdue.count, voters, self._chain.powers, sparingly=True)
        self.tell_status(asked, round)
        if 2 * overdue.count <= len(voters):
            again = BlockOverdue(
                overdue.height, overdue.round, overdue.block_hash, 2 * overdue.count
            )
            self._outbox.set_timer(self._grace_ms, again)

    def on_catch_up_overdue(self, overdue: CatchUpOverdue) -> None:
        """More than a third are at a later height, where timeouts may be running already."""
        has_asked = self._catch_up.ask_in_turn(overdue.count, sparingly=True)
        if has_asked and overdue.count < MAX_VALIDATORS:
            self._outbox.set_timer(
                self._grace_ms, CatchUpOverdue(overdue.height, 2 * overdue.count)
            )

    def on_repair_due(self, due: RepairDue, round: int) -> None:
        is_known_behind = self._proven_height >= due.height
        has_asked = self._catch_up.ask_in_turn(due.count, sparingly=is_known_behind)
        peers, proposer = self._outbox.peers, self._chain.state.proposer(round)
        # A proposer that has been left behind must learn of it before its turn runs out.
        is_awaited = proposer in peers and not self._tallies.open.rounds[round].proposals
        told = [proposer] if is_awaited else []
        others = set(peers).difference(told)
        told += self._turns.take(_PEERS_TOLD_PER_PERIOD - len(told), others, self._chain.powers)
        self.tell_status(told, round)
        count = min(2 * due.count, MAX_VALIDATORS) if has_asked else due.count
        self._outbox.set_timer(self._period_ms, RepairDue(due.height, count))

    def tell_status(self, peers: Sequence[int], round: int) -> int:
        status = holdings.status(self._chain.state.height, round, self._tallies.open)
        return self._outbox.send(peers, status)

    def answer(self, peer: int, theirs: StatusFrame, round: int) -> int:
        """Send a peer what its status shows it to lack. Returns how many bytes that took."""
        state, outbox = self._chain.state, self._outbox
        self._catch_up.claimed[peer] = theirs.height
        if theirs.height > state.height:
            self._catch_up.on_ahead(peer)
            return 0
        if theirs.height < state.height - 1:
            return self.tell_status([peer], round)
        if theirs.height < state.height:
            if any(block_hash == state.hash for _, block_hash in theirs.proposals):
                return outbox.send([peer], VotesFrame(self._tallies.last_commit()))
            return self._catch_up.serve(peer, theirs.height)
        if theirs.round > round:  # so that it sends the votes that took it there
            self.tell_status([peer], round)
        missing = holdings.missing_from(theirs, round, self._tallies.open)
        return sum(outbox.send([peer], frame) for frame in missing)

    def _share_quorum(self, height: int, round: int) -> None:
        """Whoever has seen a quorum of prevotes may have locked. Unless the next proposer sees it
        too, it proposes another block, and fails.
        """
        tally = self._tallies.open
        messages = tally.rounds[tally.prevoted_round]
        occasion = (height, round, tally.prevoted_round)
        if occasion == self._shared or not (round > tally.prevoted_round or messages.is_contested):
            return
        self._shared = occasion
        block_hash = messages.prevotes.winner or NIL
        locked = messages.precommits.by_value.get(block_hash, ())
        others = [peer for peer in self._outbox.peers if peer not in locked]
        self._outbox.send(others, VotesFrame(messages.prevotes.votes_for(block_hash)))
