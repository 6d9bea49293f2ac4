"""Valid transactions that no block holds yet, oldest first."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Literal

import msgspec

from consensus.chain.chain import Chain
from consensus.chain.validation import transaction_problem
from consensus.crypto.hashing import transaction_hash
from consensus.limits import MAX_BLOCK_TRANSACTIONS, MAX_MEMPOOL_BYTES, MAX_MEMPOOL_TRANSACTIONS


class Admission(msgspec.Struct, frozen=True, gc=False):
    hash: bytes
    status: Literal["accepted", "pending", "committed", "invalid", "full"]
    problem: str | None = None
    height: int | None = None


class Mempool:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self.pending: dict[bytes, bytes] = {}  # by hash
        self.hashes: dict[bytes, bytes] = {}  # the same, the other way round
        self.size_bytes = 0

    def admit(self, transactions: Sequence[bytes], *, in_order: bool = False) -> list[Admission]:
        """With `in_order`, it stops where one does not fit, so that no smaller one overtakes it."""
        hashes = list(map(transaction_hash, transactions))
        committed = self._chain.transaction_heights(set(hashes).difference(self.pending))
        admissions = (
            self._admit(tx_hash, transaction, committed.get(tx_hash))
            for tx_hash, transaction in zip(hashes, transactions, strict=True)
        )
        if in_order:
            return list(takewhile(lambda each: each.status != "full", admissions))
        return list(admissions)

    def knows(self, tx_hash: bytes) -> bool:
        """Whether it is pending or committed."""
        return tx_hash in self.pending or bool(self._chain.transaction_heights([tx_hash]))

    def remove(self, hashes: Iterable[bytes]) -> None:
        for tx_hash in hashes:
            if (transaction := self.pending.pop(tx_hash, None)) is not None:
                del self.hashes[transaction]
                self.size_bytes -= len(transaction)

    def _admit(self, tx_hash: bytes, transaction: bytes, height: int | None) -> Admission:
        if height is not None:
            return Admission(tx_hash, "committed", height=height)
        if tx_hash in self.pending:
            return Admission(tx_hash, "pending")
        if problem := transaction_problem(transaction, self._chain.application):
            return Admission(tx_hash, "invalid", problem)
        size_bytes = self.size_bytes + len(transaction)
        if len(self.pending) >= MAX_MEMPOOL_TRANSACTIONS or size_bytes > MAX_MEMPOOL_BYTES:
            return Admission(tx_hash, "full", "the mempool is full; send it again in a moment")
        self.pending[tx_hash], self.hashes[transaction] = transaction, tx_hash
        self.size_bytes = size_bytes
        return Admission(tx_hash, "accepted")


def batches(
    transactions: Iterable[bytes], max_bytes: int, max_count: int = MAX_BLOCK_TRANSACTIONS
) -> Iterator[tuple[bytes, ...]]:
    """Split transactions, in order, into runs that fit a block or a frame."""
    batch: list[bytes] = []
    size_bytes = 0
    for transaction in transactions:
        size_bytes += len(transaction)
        if size_bytes > max_bytes or len(batch) == max_count:
            yield tuple(batch)
            batch, size_bytes = [], len(transaction)
        batch.append(transaction)
    if batch:
        yield tuple(batch)
