"""Follows the commits: for the log, for `/health`, for observers and for clients that wait."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from prometheus_client import Histogram

from consensus.chain.chain import Chain, ChainUpdate
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.names import short_name
from node.logs import log

REMEMBERED_COMMITS = 10_000
_GRACE_SECONDS = 5
_LOG_PAUSE_SECONDS = 0.1


class CommitTime(NamedTuple):
    """What no database holds of a height, or not within cheap reach."""

    height: int
    round: int
    at_ms: int


class Progress:
    def __init__(self, chain: Chain, block_seconds: Histogram) -> None:
        timing = chain.genesis.timing
        self._chain = chain
        self._block_seconds = block_seconds
        self._parent_time_ms = chain.state.time_ms
        self._started_at = time.monotonic()
        self._committed_at: float | None = None
        self._logged_at = 0.0
        self._patience_seconds = _GRACE_SECONDS + timing.rounds_ms(2) / 1000
        self.waiters: dict[asyncio.Future[int], bytes] = {}  # each with its transaction's hash
        self.commits: deque[CommitTime] = deque(
            maxlen=REMEMBERED_COMMITS
        )  # the latest, with no gap

    def on_updates(self, updates: Sequence[ChainUpdate]) -> None:
        self._committed_at = now = time.monotonic()
        self._remember(updates)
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
                short_name(block.proposer, self._chain.roster.names),
                block.round,
                len(block.transactions),
            )

    def commit_of(self, height: int) -> CommitTime | None:
        commits = self.commits
        if commits and commits[0].height <= height <= commits[-1].height:
            return commits[height - commits[0].height]
        return None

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

    def _remember(self, updates: Sequence[ChainUpdate]) -> None:
        if len(updates) > SETTLEMENT_HEIGHTS:  # fetched, long after the others committed them
            self.commits.clear()
            return
        now_ms = time.time_ns() // 1_000_000
        for update in updates:
            self.commits.append(
                CommitTime(update.state.height, update.decided.commit[0].round, now_ms)
            )
