"""Spread transactions in batches, and again if they linger."""

from collections.abc import Sequence

from consensus.chain.block import Block
from consensus.events import GossipDue
from consensus.gossip.frames import TransactionsFrame
from consensus.gossip.outbox import Outbox
from consensus.limits import MAX_BLOCK_TRANSACTION_BYTES, MAX_GOSSIP_BYTES
from consensus.pools.mempool import Admission, Mempool, batches

_BATCHING_MS = 10
_RESEND_HEIGHTS = 8


class TransactionGossip:
    def __init__(self, mempool: Mempool, outbox: Outbox) -> None:
        self._mempool = mempool
        self._outbox = outbox
        self._unsent: list[bytes] = []
        self._oldest: bytes | None = None

    def on_submitted(self, transactions: Sequence[bytes]) -> list[Admission]:
        admissions = self._mempool.admit(transactions)
        new = _accepted(transactions, admissions)
        if new and not self._unsent:
            self._outbox.set_timer(_BATCHING_MS, GossipDue())
        self._unsent += new
        return admissions

    def on_received(self, peer: int, transactions: Sequence[bytes]) -> None:
        admissions = self._mempool.admit(transactions)
        if self._outbox.relays and (new := _accepted(transactions, admissions)):
            self._outbox.relay(TransactionsFrame(tuple(new)), peer)

    def flush(self) -> None:
        self._broadcast(self._unsent)
        self._unsent = []

    def on_commit(self, block: Block) -> None:
        self._mempool.remove(block.transaction_hashes)
        if block.height % _RESEND_HEIGHTS:
            return
        # Proposers take the oldest first, so one that lingers has probably not reached them.
        pending = self._mempool.pending
        previous, self._oldest = self._oldest, next(iter(pending), None)
        if previous is not None and previous == self._oldest:
            self._broadcast(next(batches(pending.values(), MAX_BLOCK_TRANSACTION_BYTES)))

    def _broadcast(self, transactions: Sequence[bytes]) -> None:
        for batch in batches(transactions, MAX_GOSSIP_BYTES):
            self._outbox.broadcast(TransactionsFrame(batch))


def _accepted(transactions: Sequence[bytes], admissions: list[Admission]) -> list[bytes]:
    pairs = zip(transactions, admissions, strict=True)
    return [transaction for transaction, admission in pairs if admission.status == "accepted"]
