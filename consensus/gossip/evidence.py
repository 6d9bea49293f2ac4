"""Spread evidence of equivocation, and again until a block holds it."""

from consensus.chain.chain import Chain
from consensus.chain.messages import Evidence
from consensus.chain.validation import check_evidence
from consensus.gossip.frames import EvidenceFrame
from consensus.gossip.outbox import Outbox
from consensus.pools.evidence import EvidencePool


class EvidenceGossip:
    def __init__(self, chain: Chain, pool: EvidencePool, outbox: Outbox) -> None:
        self._chain = chain
        self._pool = pool
        self._outbox = outbox
        self._were_due: tuple[Evidence, ...] = ()  # for the block before

    def on_found(self, evidence: Evidence) -> None:
        if self._pool.wants(evidence, self._chain.state):
            self._pool.add(evidence)
            self._outbox.broadcast(EvidenceFrame(evidence))
            height, validator = evidence.offence
            name = self._chain.roster.names[validator]
            self._outbox.note(f"{name} signed conflicting messages at height {height}")

    def on_received(self, peer: int, evidence: Evidence) -> None:
        evidence = Evidence.of(evidence.first, evidence.second)
        if self._pool.wants(evidence, self._chain.state):
            check_evidence(evidence, self._chain.roster, self._chain.verifier)
            self._pool.add(evidence)
            self._outbox.relay(EvidenceFrame(evidence), peer)

    def on_connected(self, peer: int) -> None:
        for evidence in self._due():
            self._outbox.send([peer], EvidenceFrame(evidence))

    def begin_height(self) -> None:
        """What a block has left out may not have reached the proposers."""
        were_due, self._were_due = self._were_due, self._due()
        peers, proposer = self._outbox.peers, self._chain.state.proposer(0)
        for evidence in self._were_due:
            if evidence in were_due:
                self._outbox.send(
                    [proposer] if proposer in peers else peers, EvidenceFrame(evidence)
                )

    def _due(self) -> tuple[Evidence, ...]:
        return self._pool.for_block(self._chain.state.height + 1, self._chain.roster)
