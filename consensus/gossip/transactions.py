"""Spread transactions in batches, in the order in which they were accepted.

A batch names the transaction that its node accepted just before. A peer that lacks that one holds
the batch back, so no loss, cut or detour lets a later transaction overtake an earlier one.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

from consensus.chain.block import Block
from consensus.crypto.hashing import transaction_hash
from consensus.events import GossipDue
from consensus.gossip.frames import TransactionsFrame
from consensus.gossip.outbox import Outbox
from consensus.limits import (
    MAX_BLOCK_TRANSACTION_BYTES,
    MAX_FRAME_BYTES,
    MAX_GOSSIP_BYTES,
    MAX_GOSSIP_TRANSACTIONS,
    MAX_HELD_BATCHES,
)
from consensus.pools.mempool import Admission, Mempool, batches

BATCHING_MS = 10
RESEND_HEIGHTS = 8


class _HeldBack:
    """One peer's batches, by the hash of the transaction that each waits for, oldest first."""

    def __init__(self) -> None:
        self.frames: dict[bytes, TransactionsFrame] = {}
        self._size_bytes = 0

    def keep(self, awaited: bytes, frame: TransactionsFrame) -> None:
        if self.frames.setdefault(awaited, frame) is frame:
            self._size_bytes += _size_bytes(frame)
        while len(self.frames) > MAX_HELD_BATCHES or self._size_bytes > MAX_FRAME_BYTES:
            self.take(next(iter(self.frames)))

    def take(self, awaited: bytes) -> TransactionsFrame:
        frame = self.frames.pop(awaited)
        self._size_bytes -= _size_bytes(frame)
        return frame


class TransactionGossip:
    def __init__(self, mempool: Mempool, outbox: Outbox) -> None:
        self._mempool = mempool
        self._outbox = outbox
        self._unsent: list[bytes] = []
        self._last_sent = b""
        self._held: defaultdict[int, _HeldBack] = defaultdict(_HeldBack)
        self._oldest: bytes | None = None

    def on_submitted(self, transactions: Sequence[bytes]) -> list[Admission]:
        admissions = self._mempool.admit(transactions)
        pairs = zip(transactions, admissions, strict=True)
        new = [transaction for transaction, admission in pairs if admission.status == "accepted"]
        if new and not self._unsent:
            self._outbox.set_timer(BATCHING_MS, GossipDue())
        self._unsent += new
        return admissions

    def flush(self) -> None:
        for batch in batches(self._unsent, MAX_GOSSIP_BYTES, MAX_GOSSIP_TRANSACTIONS):
            previous = self._last_sent if self._last_sent in self._mempool.hashes else None
            self._outbox.broadcast(TransactionsFrame.of(previous, batch))
            self._last_sent = batch[-1]
        self._unsent = []

    def on_received(self, peer: int, frame: TransactionsFrame) -> None:
        awaited = frame.previous and transaction_hash(frame.previous)
        if awaited and not self._mempool.knows(awaited):
            self._held[peer].keep(awaited, frame)
        else:
            self._release(self._admit(peer, frame))

    def on_commit(self, block: Block) -> None:
        self._mempool.remove(block.transaction_hashes)
        self._release(block.transaction_hashes)
        if block.height % RESEND_HEIGHTS:
            return
        # Proposers take the oldest first, so one that lingers has probably not reached them.
        previous, self._oldest = self._oldest, next(iter(self._mempool.pending), None)
        if previous is not None and previous == self._oldest:
            self.resend(self._outbox.peers)

    def resend(self, peers: Sequence[int]) -> int:
        """Send the oldest, in one frame so that none comes without those before it.

        Returns how many bytes that took.
        """
        oldest = next(batches(self._mempool.pending.values(), MAX_BLOCK_TRANSACTION_BYTES), ())
        return self._outbox.send(peers, TransactionsFrame(oldest)) if oldest else 0

    def _admit(self, peer: int, frame: TransactionsFrame) -> list[bytes]:
        """Returns the hashes of those that are pending now."""
        admissions = self._mempool.admit(frame.batch, in_order=True)
        pending = [each.hash for each in admissions if each.status in ("accepted", "pending")]
        if self._outbox.relays and any(each.status == "accepted" for each in admissions):
            # With those that this node had already, since the next one may lack them.
            batch = tuple(self._mempool.pending[each] for each in pending)
            self._outbox.relay(TransactionsFrame.of(frame.previous, batch), peer)
        return pending

    def _release(self, arrived: Collection[bytes]) -> None:
        while arrived and any(held.frames for held in self._held.values()):
            due = [
                (peer, held.take(each))
                for peer, held in self._held.items()
                if held.frames
                for each in arrived
                if each in held.frames
            ]
            arrived = {each: None for peer, frame in due for each in self._admit(peer, frame)}


def _size_bytes(frame: TransactionsFrame) -> int:
    return sum(map(len, frame.transactions)) + 40 * len(frame.transactions)  # as Python holds it
