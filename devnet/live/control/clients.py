"""A node's share of the load: it submits what the launcher has planned, and times each one.

The clients live in the node's process, so that they learn of a commit the moment it is stored,
and a transaction costs no request of its own.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from itertools import count

import msgspec

from consensus.chain.chain import ChainUpdate
from consensus.codec import Document
from consensus.events import TransactionsSubmitted
from devnet.record.latencies import Latencies
from devnet.scenario.load import Load
from node.api.transactions import MAX_POSTED_BYTES, MAX_POSTED_TRANSACTIONS
from node.driver import Driver

MAX_LATENESS_MS = 1000  # a transaction that could not be sent by then is left out


class Plan(Document, frozen=True):
    load: Load
    first_number: int
    moments_ms: list[int]  # by `clock_ms`, and later than those of the plan before


class Results(msgspec.Struct):
    """What has happened since the last plan."""

    latencies: Latencies = msgspec.field(default_factory=Latencies)
    refused: int = 0  # sent, but the mempool was full
    unsent: int = 0

    def add(self, other: "Results") -> None:
        self.latencies.sent += other.latencies.sent
        for latency_ms, times in other.latencies.counts.items():
            self.latencies.add(latency_ms, times)
        self.refused += other.refused
        self.unsent += other.unsent


def clock_ms() -> int:
    """All processes of one machine share it, and it never jumps."""
    return time.monotonic_ns() // 1_000_000


class Clients:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._results = Results()
        self._planned: deque[tuple[int, int]] = deque()  # each one's moment and number
        self._waiting: dict[bytes, int] = {}  # only what the mempool holds, and so bounded
        self._sending: asyncio.Task[None] | None = None

    def follow(self, plan: Plan) -> Results:
        self._planned.extend(zip(plan.moments_ms, count(plan.first_number)))
        self._leave_out_overdue()
        if self._sending is None or self._sending.done():
            self._sending = asyncio.create_task(self._send_planned(plan.load))
        results, self._results = self._results, Results()
        return results

    def on_updates(self, updates: Sequence[ChainUpdate]) -> None:
        if not self._waiting:
            return
        now_ms = clock_ms()
        for update in updates:
            for transaction in update.decided.block.transactions:
                if (sent_ms := self._waiting.pop(transaction, None)) is not None:
                    self._results.latencies.add(now_ms - sent_ms)

    async def _send_planned(self, load: Load) -> None:
        rest_seconds = 0.0
        while self._planned:
            await asyncio.sleep(max((self._planned[0][0] - clock_ms()) / 1000, rest_seconds))
            began = time.process_time()
            self._leave_out_overdue()
            self._send_due(load)
            rest_seconds = time.process_time() - began  # so that voting keeps half

    def _leave_out_overdue(self) -> None:
        overdue_ms = clock_ms() - MAX_LATENESS_MS
        while self._planned and self._planned[0][0] < overdue_ms:
            self._planned.popleft()
            self._results.unsent += 1

    def _send_due(self, load: Load) -> None:
        """Each is timed from its planned moment, so the wait for a busy node counts too."""
        most, now_ms = min(MAX_POSTED_TRANSACTIONS, MAX_POSTED_BYTES // load.size), clock_ms()
        due: dict[bytes, int] = {}
        while self._planned and self._planned[0][0] <= now_ms and len(due) < most:
            moment_ms, number = self._planned.popleft()
            due[load.transaction(number)] = moment_ms
        if not due:
            return
        self._results.latencies.sent += len(due)
        self._waiting |= due
        admissions = self._driver.dispatch(TransactionsSubmitted(list(due))).admissions
        for transaction, admission in zip(due, admissions, strict=False):  # none if it is stopping
            if admission.status != "accepted":
                del self._waiting[transaction]
                self._results.refused += 1
