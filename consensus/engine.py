"""One validator's whole logic: routes each event to its part, and moves from height to height."""

from collections.abc import Callable, Collection

from consensus import events
from consensus.chain.block import Decided
from consensus.chain.chain import Chain
from consensus.errors import Rejected
from consensus.gossip import frames
from consensus.gossip.allowance import Allowance
from consensus.gossip.catch_up import CatchUp
from consensus.gossip.early import EarlyFrames
from consensus.gossip.frontier import Frontier
from consensus.gossip.outbox import Outbox
from consensus.gossip.repair import Repair
from consensus.gossip.transactions import TransactionGossip
from consensus.limits import CHANGE_DELAY_HEIGHTS, SETTLEMENT_HEIGHTS
from consensus.pools.mempool import Mempool
from consensus.voting.approver import Approver
from consensus.voting.inbox import Inbox
from consensus.voting.participant import Participant
from consensus.voting.signer import Signer
from consensus.voting.start import Start

_LAG_THAT_STARTS_CATCH_UP = 3


class Engine:
    def __init__(
        self,
        chain: Chain,
        signer: Signer,
        neighbours: Collection[int],
        relays: bool,
        decode_frame: Callable[[bytes], frames.Frame] = frames.decode_frame,
    ) -> None:
        self.chain = chain
        self.mempool = Mempool(chain)
        self.approver = Approver(chain)
        self._signer = signer
        self._decode_frame = decode_frame
        self._outbox = Outbox(relays)
        self._start = Start(chain, neighbours, self._outbox)
        self._inbox = Inbox(chain, self.mempool, self._outbox)
        self._early = EarlyFrames(len(chain.genesis.validators))
        self._frontier = Frontier(chain.powers, chain.verifier)
        self._follow_roster()
        self._catch_up = CatchUp(chain, self._outbox, signer.index)
        self._repair = Repair(chain, self._inbox, self._catch_up, self._outbox, signer.index)
        self._transactions = TransactionGossip(self.mempool, self._outbox)
        self._allowance = Allowance()
        self._participant = self._new_participant(is_in_step=False)
        self._voting_has_begun = False

    @property
    def index(self) -> int:
        return self._signer.index

    @property
    def round(self) -> int:
        return self._participant.voting.round

    @property
    def peers(self) -> tuple[int, ...]:
        return self._outbox.peers

    @property
    def heights_behind(self) -> int:
        """As signed votes prove. A peer's claim does not count."""
        return max(self._frontier.height - self.chain.state.height, 0)

    def late_heights(self, validator: int) -> set[int]:
        """Recent heights for which this node has heard a precommit that the chain lacks."""
        return self._inbox.absences.late_heights(validator)

    def handle(
        self, event: events.Event, now_ms: int, steady_ms: int | None = None
    ) -> events.Effects:
        outbox = self._outbox
        outbox.now_ms, outbox.steady_ms = now_ms, now_ms if steady_ms is None else steady_ms
        if isinstance(event, events.FrameReceived):
            self._on_frame(event.peer, event.data)
        else:
            self._on_other_event(event)
        while self._voting_has_begun and (decided := self._participant.advance()):
            self._commit(decided, is_recent=True)
            self._begin_height()
        self._repair.look_for_gaps(self.round, self._frontier.height)
        effects, outbox.effects = outbox.effects, events.Effects()
        effects.updates = self.chain.take_updates()
        return effects

    def _on_other_event(self, event: events.Event) -> None:
        outbox, height = self._outbox, self._participant.height
        match event:
            case events.StepTimeout() if event.height == height:
                self._participant.on_timeout(event)
            case events.ProposalDue() if event.height == height:
                self._participant.on_proposal_due(event.round)
            case events.RepairDue() if event.height == height:
                self._repair.on_repair_due(event, self.round)
            case events.BlockOverdue() if event.height == height:
                self._repair.on_block_overdue(event, self.round)
            case events.CatchUpOverdue() if event.height == height:
                self._repair.on_catch_up_overdue(event)
            case events.FetchTimeout():
                self._catch_up.on_timeout(event)
            case events.TransactionsSubmitted():
                outbox.effects.admissions = self._transactions.on_submitted(event.transactions)
            case events.ChangeApproved():
                self.approver.add(event.change, self._signer.index)
            case events.GossipDue():
                self._transactions.flush()
            case events.Started():
                self._start.wait()
            case events.WaitedForPeers():
                self._begin_voting()
            case events.PeerConnected():
                self._on_connected(event.peer)
            case events.PeerDisconnected():
                outbox.peers = tuple(peer for peer in outbox.peers if peer != event.peer)
                self._catch_up.give_up_on(event.peer)

    def _on_connected(self, peer: int) -> None:
        outbox = self._outbox
        outbox.peers = tuple(sorted({*outbox.peers, peer}))
        if self._start.is_complete_with(peer):
            self._begin_voting()
        self._repair.tell_status([peer], self.round)
        if self._allowance.grant(peer, outbox.now_ms):
            self._inbox.accusations.on_connected(peer)
            self._allowance.charge(peer, self._transactions.resend([peer]))

    def _on_frame(self, peer: int, data: bytes) -> None:
        try:
            match frame := self._decode_frame(data):
                case frames.VotesFrame():
                    self._on_message(peer, frame.votes[0].height, frame, len(data))
                case frames.ProposalFrame():
                    self._on_message(peer, frame.proposal.height, frame, len(data))
                case frames.TransactionsFrame():
                    self._transactions.on_received(peer, frame)
                case frames.EvidenceFrame():
                    self._inbox.accusations.on_received(peer, frame.evidence)
                case frames.BlocksFrame():
                    self._on_blocks(peer, frame)
                case frames.StatusFrame() if self._allowance.grant(peer, self._outbox.now_ms):
                    self._on_status(peer, frame)
                case frames.FetchFrame() if self._allowance.grant(peer, self._outbox.now_ms):
                    self._allowance.charge(peer, self._catch_up.serve(peer, frame.after))
        except Rejected as reason:
            self._drop(peer, reason)

    def _on_message(
        self, peer: int, height: int, frame: frames.VotesFrame | frames.ProposalFrame, size: int
    ) -> None:
        lag = height - self._participant.height
        if lag <= 0:
            self._count(peer, frame)
            if not self._voting_has_begun and self._inbox.open.is_under_way():
                self._begin_voting()
            return
        if isinstance(frame, frames.VotesFrame):
            self._frontier.hear(frame.votes)
        self._early.keep(peer, height, frame, size)
        self._catch_up.claimed[peer] = height - 1
        if lag >= _LAG_THAT_STARTS_CATCH_UP:  # a smaller one is usually frames in flight
            self._catch_up.fetch()

    def _count(self, peer: int, frame: frames.VotesFrame | frames.ProposalFrame) -> None:
        if isinstance(frame, frames.VotesFrame):
            self._inbox.receive_votes(peer, frame.votes)
        else:
            self._inbox.receive_proposal(peer, frame)

    def _on_status(self, peer: int, theirs: frames.StatusFrame) -> None:
        if self._start.is_kept_waiting(peer, theirs.height):
            self._stop_keeping_others_waiting()
        self._allowance.charge(peer, self._repair.answer(peer, theirs, self.round))

    def _stop_keeping_others_waiting(self) -> None:
        """One peer's word ends the wait only of the proposer, or of a relay on the way to it."""
        is_proposer = self.chain.state.proposer(self.round) == self._signer.index
        if not self._voting_has_begun and (is_proposer or self._outbox.relays):
            self._begin_height()
            self._repair.tell_status(self._outbox.peers, self.round)

    def _on_blocks(self, peer: int, frame: frames.BlocksFrame) -> None:
        before = self.chain.state.height
        new = [decided for decided in frame.blocks if decided.block.height > before]
        try:
            for decided in new:
                if decided.block.height == self.chain.state.height + 1:
                    self.chain.check_decided(decided, self.mempool.pending)
                    # That proves how far the chain has come, which `frame.height` only claims.
                    self._frontier.hear(new[-1].commit)
                    age = self._frontier.height - decided.block.height
                    self._commit(decided, is_recent=age < SETTLEMENT_HEIGHTS)
        finally:  # the blocks before a forged one still count
            if advanced := self.chain.state.height > before:
                self._begin_height()
        self._catch_up.on_delivery(peer, frame, advanced)
        if advanced and frame.height <= self.chain.state.height:
            self._repair.tell_status([peer], self.round)

    def _commit(self, decided: Decided, is_recent: bool) -> None:
        if is_recent:
            self._participant.precommit_late(decided)
        self.chain.commit(decided)
        self._follow_roster()
        self._inbox.close_height(decided)
        self._transactions.on_commit(decided.block)
        self._participant = self._new_participant(is_in_step=self._participant.has_begun)

    def _follow_roster(self) -> None:
        roster = self.chain.roster
        self._signer.follow(roster)
        self.approver.prune(self._signer.index)
        self._early.validators = len(roster.names)
        self._frontier.follow(roster.powers_at(self.chain.state.height + CHANGE_DELAY_HEIGHTS))

    def _begin_voting(self) -> None:
        if not self._voting_has_begun:
            self._begin_height()

    def _begin_height(self) -> None:
        self._voting_has_begun = True
        participant = self._participant
        participant.begin()
        self._repair.begin_height(participant.pause_ms(self.round))
        self._inbox.accusations.begin_height()
        for peer, frame in self._early.take(participant.height):
            try:
                self._count(peer, frame)
            except Rejected as reason:
                self._drop(peer, reason)

    def _drop(self, peer: int, reason: Rejected) -> None:
        self._outbox.effects.disconnects.append((peer, str(reason)))
        self._catch_up.give_up_on(peer)

    def _new_participant(self, is_in_step: bool) -> Participant:
        parts = self.chain, self.mempool, self._inbox, self._signer, self._outbox
        return Participant(*parts, is_in_step, self.approver.for_precommit)
