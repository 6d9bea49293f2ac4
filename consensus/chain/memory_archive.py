"""An archive in memory, for the simulator and for replaying a chain."""

from collections.abc import Iterable, Sequence

from consensus.chain.application import Writes
from consensus.chain.block import Decided
from consensus.chain.chain import ChainUpdate
from consensus.chain.state import ChainState


class MemoryArchive:
    def __init__(self) -> None:
        self._state: ChainState | None = None
        self._decided: list[Decided] = []
        self._values: Writes = {}
        self._transaction_heights: dict[bytes, int] = {}

    def save(self, updates: Iterable[ChainUpdate]) -> None:
        for update in updates:
            block = update.decided.block
            self._state = update.state
            self._decided.append(update.decided)
            self._values.update(update.writes)
            self._transaction_heights.update(dict.fromkeys(block.transaction_hashes, block.height))

    def latest_state(self) -> ChainState | None:
        return self._state

    def decided(self, height: int) -> Decided:
        return self._decided[height - 1]

    def value(self, key: bytes) -> bytes | None:
        return self._values.get(key)

    def transaction_heights(self, hashes: Sequence[bytes]) -> dict[bytes, int]:
        known = self._transaction_heights
        return {tx_hash: known[tx_hash] for tx_hash in hashes if tx_hash in known}
