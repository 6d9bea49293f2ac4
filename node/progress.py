"""Follows the commits: for the log, for `/health`, and for clients that wait."""

import asyncio
import time
from collections.abc import Sequence

from prometheus_client import Histogram

from consensus.chain.chain import Chain, ChainUpdate
from node.logs import log

_GRACE_SECONDS = 5
_LOG_PAUSE_SECONDS = 0.1


class Progress:
    def __init__(self, chain: Chain, block_seconds: Histogram) -> None:
        timing = chain.genesis.timing
        self._names = chain.genesis.names
        self._block_seconds = block_seconds
        self._parent_time_ms = chain.state.time_ms
        self._started_at = time.monotonic()
        self._committed_at: float | None = None
        self._logged_at = 0.0
        self._patience_seconds = _GRACE_SECONDS + timing.rounds_ms(2) / 1000
        self.waiters: dict[asyncio.Future[int], bytes] = {}  # each with its transaction's hash

    def on_updates(self, updates: Sequence[ChainUpdate]) -> None:
        self._committed_at = now = time.monotonic()
        for update in updates:
            block = update.decided.block
            if block.height > 1:
                self._block_seconds.observe((block.time_ms - self._parent_time_ms) / 1000)
            self._parent_time_ms = block.time_ms
            if self.waiters and block.transactions:
                hashes = set(block.transaction_hashes)
                for waiter, tx_hash in self.waiters.items():
                    if tx_hash in hashes and not waiter.done():
                        waiter.set_result(block.height)
        if now - self._logged_at >= _LOG_PAUSE_SECONDS:
            self._logged_at = now
            log.info(
                "committed height %d (%s) of %s, round %d, with %d transactions",
                block.height,
                block.hash.hex()[:12],
                self._names[block.proposer],
                block.round,
                len(block.transactions),
            )

    def silence_ms(self) -> int:
        """Since the last commit, or else the start."""
        return int(1000 * (time.monotonic() - (self._committed_at or self._started_at)))

    def problem(self) -> str | None:
        """Why the chain counts as not advancing."""
        if self._committed_at is None:
            return "no block has been committed since this node started"
        if (silence := self.silence_ms() / 1000) > self._patience_seconds:
            return f"no block has been committed for {silence:.0f} s"
        return None
