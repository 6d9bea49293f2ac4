"""The clients of a load, and one mempool for all nodes. Read it beside simulator/clients.py."""

from math import ceil

import numpy

from consensus.gossip.transactions import _BATCHING_MS
from consensus.limits import (
    MAX_BLOCK_TRANSACTION_BYTES,
    MAX_BLOCK_TRANSACTIONS,
    MAX_MEMPOOL_BYTES,
    MAX_MEMPOOL_TRANSACTIONS,
)
from devnet.record.latencies import Latencies
from devnet.scenario.load import Load
from devnet.virtual.fast.chain import Decision
from devnet.virtual.fast.links import Era, Links
from devnet.virtual.fast.times import NEVER, Times
from devnet.virtual.simulator.world import START_MS

# Transactions are the columns of an array with these rows.
_SENT, _DEPARTED, _NODE = range(3)
_UNCOUNTED_HEIGHTS = 64


class Clients:
    def __init__(self, load: Load, links: Links, chance: numpy.random.Generator) -> None:
        self._latencies = Latencies()
        self._links = links
        self._chance = chance
        self._period_ms = 1000 / load.rate
        self._block_size = min(MAX_BLOCK_TRANSACTIONS, MAX_BLOCK_TRANSACTION_BYTES // load.size)
        self._pool_size = min(MAX_MEMPOOL_TRANSACTIONS, MAX_MEMPOOL_BYTES // load.size)
        self._periods = 0  # those whose transaction has been drawn
        self._pending: Times = numpy.empty((3, 0))
        self._uncounted: list[Times] = []

    def on_commit(self, decision: Decision) -> int:
        """Returns how many transactions the block has."""
        for era, end_ms in self._links.spans():
            self._send(era, min(end_ms, decision.first_ms))
        block, pending = decision.block, self._pending
        if block.is_empty:
            return 0
        nodes = pending[_NODE].astype(int)
        reached = pending[_DEPARTED] + decision.delays[block.proposer].take(nodes)
        arrivals = self._links.handed_over(reached, block.proposer)
        arrivals = numpy.where(nodes == block.proposer, pending[_SENT], arrivals)
        is_taken = arrivals <= block.made_ms
        if numpy.count_nonzero(is_taken) > self._block_size:
            is_taken[arrivals.argpartition(self._block_size)[self._block_size :]] = False
        self._pending = pending.compress(~is_taken, axis=1)
        self._uncounted.append((decision.committed.take(nodes) - pending[_SENT])[is_taken])
        taken = len(self._uncounted[-1])
        if len(self._uncounted) == _UNCOUNTED_HEIGHTS:
            self._count()
        return taken

    def latencies(self) -> Latencies:
        self._count()
        return self._latencies

    def _send(self, era: Era, until_ms: float) -> None:
        first = self._periods
        self._periods = max(ceil((until_ms - START_MS) / self._period_ms), first)
        up = (~era.is_stopped).nonzero()[0]
        if not len(up):
            return
        self._latencies.sent += self._periods - first
        count = min(self._periods - first, self._pool_size - self._pending.shape[1])
        new = self._chance.random((3, count))
        new[_SENT] = START_MS + numpy.floor(
            (numpy.arange(first, first + count) + new[_SENT]) * self._period_ms
        )
        nodes = up.take((new[_NODE] * len(up)).astype(int))
        new[_NODE] = nodes
        # The first of a batch waits for all of the batching time, and those that follow for less.
        window_ms = _BATCHING_MS + self._period_ms * len(up)
        waits_ms = numpy.minimum(new[_DEPARTED] * window_ms, _BATCHING_MS)
        new[_DEPARTED] = new[_SENT] + waits_ms + era.out_ms.take(nodes)
        self._pending = numpy.concatenate((self._pending, new), axis=1)

    def _count(self) -> None:
        if self._uncounted:
            values, counts = numpy.unique(numpy.concatenate(self._uncounted), return_counts=True)
            for latency_ms, count in zip(values.tolist(), counts.tolist(), strict=True):
                if latency_ms < NEVER:
                    self._latencies.add(int(latency_ms), count)
            self._uncounted.clear()
