"""Times how long this node waits for a block, which its precommit then reports."""

from consensus.chain.block import Block
from consensus.gossip.outbox import Outbox
from consensus.limits import MAX_REPORTED_DELAY_MS


class Stopwatch:
    """For one height. It runs only on a node that is in step with the others."""

    def __init__(self, clocks: Outbox, parent_time_ms: int, is_running: bool) -> None:
        self._is_running = is_running
        self._clocks = clocks
        self._earliest_time_ms = parent_time_ms + 1
        self._due_ms: dict[int, int] = {}  # by round, in order, on the clock that cannot jump

    def begin_round(self, round: int, pause_ms: int) -> None:
        if self._is_running:
            self._due_ms[round] = self._clocks.steady_ms + pause_ms

    def delay_ms(self, block: Block) -> int | None:
        """Since the block's own round was due, or the next that this node entered.

        A block that is dated ahead holds up those after it, so its lead counts as waiting.
        """
        due_ms = next((due for round, due in self._due_ms.items() if round >= block.round), None)
        if due_ms is None:
            return None
        lead_ms = max(block.time_ms - max(self._clocks.now_ms, self._earliest_time_ms), 0)
        return min(max(self._clocks.steady_ms - due_ms + lead_ms, 0), MAX_REPORTED_DELAY_MS)
