"""A chain's block interval and timeouts."""

from typing import Annotated

from msgspec import Meta

from consensus.codec import Document

MAX_TIMING_MS = 3_600_000

Timeout = Annotated[int, Meta(ge=1, le=MAX_TIMING_MS)]


class Timing(Document, frozen=True):
    block_interval_ms: Annotated[int, Meta(ge=0, le=MAX_TIMING_MS)] = 250
    propose_timeout_ms: Timeout = 1000
    prevote_timeout_ms: Timeout = 500
    precommit_timeout_ms: Timeout = 500
    round_increment_ms: Timeout = 250

    @property
    def repair_period_ms(self) -> int:
        """How often a node whose height is overdue turns to its peers."""
        return max(self.propose_timeout_ms // 4, 50)

    def pause_ms(self, parent_time_ms: int, now_ms: int) -> int:
        """What is left of the block interval. A wrong clock cannot make it longer than that."""
        left_ms = parent_time_ms + self.block_interval_ms - now_ms
        return min(max(left_ms, 0), self.block_interval_ms)

    def timeout_ms(self, step: int, round: int) -> int:
        """Of the propose, prevote or precommit step, which are numbered from 0."""
        # By its own clock, the first proposer may have all of the interval left to wait.
        propose_ms = self.propose_timeout_ms + (self.block_interval_ms if round == 0 else 0)
        base_ms = (propose_ms, self.prevote_timeout_ms, self.precommit_timeout_ms)[step]
        return base_ms + round * self.round_increment_ms

    def rounds_ms(self, rounds: int) -> int:
        """How long a height's first rounds take, if each waits out all three timeouts."""
        return sum(self.timeout_ms(step, round) for round in range(rounds) for step in range(3))
