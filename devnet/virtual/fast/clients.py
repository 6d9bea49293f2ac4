"""The clients of a load, and one queue for all mempools. Read it beside simulator/clients.py."""

import numpy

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
from devnet.virtual.fast.transactions import DEPARTED, NODE, SENT, Source, Stranded, nodes_of

_GIVEN_UP = -NEVER  # in place of the moment of sending
_MOST_UNCOUNTED = 64  # blocks


class Clients:
    def __init__(self, load: Load, links: Links, chance: numpy.random.Generator) -> None:
        self._links = links
        self._block_size = min(MAX_BLOCK_TRANSACTIONS, MAX_BLOCK_TRANSACTION_BYTES // load.size)
        self._pool_size = min(MAX_MEMPOOL_TRANSACTIONS, MAX_MEMPOOL_BYTES // load.size)
        self._shared = self._pool_size  # of a full mempool's transactions, those that all have
        self._source = Source(load, chance)
        self._stranded = Stranded(self._pool_size)
        self._pending: Times = numpy.empty((3, 0))
        self._unseen: Times = numpy.empty((3, 0))  # committed, but not on their frozen node
        self._uncounted: list[Times] = []
        self._latencies = Latencies()

    def on_commit(self, height: int, decision: Decision) -> int:
        """Returns how many transactions the block has."""
        self._send_until(decision.first_ms, decision.committed)
        proposer = decision.block.proposer
        self._add(self._stranded.release([proposer], decision.committed))
        taken = 0 if decision.block.is_empty else self._fill_block(decision)
        self._add(self._stranded.resend(height, self._links.eras[-1], decision.committed))
        self._shared = max(self._shared - taken, 0)
        return taken

    def on_caught_up(self, caught_up: Times) -> None:
        latencies = caught_up.take(nodes_of(self._unseen)) - self._unseen[SENT]
        self._unseen = self._unseen.compress(latencies == NEVER, axis=1)
        self._time(latencies)

    def finish(self, now_ms: float) -> Latencies:
        self._send_until(now_ms, numpy.full(len(self._links.eras[0].in_ms), NEVER))
        self._count()
        self._latencies.sent = self._source.sent
        return self._latencies

    def _send_until(self, now_ms: float, committed: Times) -> None:
        for number, (era, end_ms) in enumerate(self._links.spans()):
            if number:
                self._give_up(era, committed)
            self._source.send(era, min(end_ms, now_ms), self._room(len(era.up)))
            for new, its_era in self._source.take(self._pool_size - self._pending.shape[1]):
                self._add(self._stranded.keep_own(new, its_era))

    def _room(self, nodes: int) -> int:
        """Until they fill, all mempools hold the same. Then they refuse gossip, and each node
        gives the places that blocks free to its own clients.
        """
        held = len(self._pending[SENT]) + self._source.waiting
        if held + self._block_size < self._pool_size:
            self._shared = self._pool_size
            return self._pool_size - held
        return self._shared + nodes * (self._pool_size - self._shared) - held

    def _give_up(self, era: Era, committed: Times) -> None:
        """A client does when its node dies. Its transaction still takes its place in a block."""
        has_died = era.is_killed & (era.since_ms <= committed)
        for held in (self._pending, self._unseen):
            held[SENT, has_died.take(nodes_of(held)) & (held[SENT] < era.since_ms)] = _GIVEN_UP
        self._unseen = self._unseen.compress(self._unseen[SENT] > _GIVEN_UP, axis=1)
        self._stranded.drop(era)

    def _add(self, transactions: Times | None) -> None:
        if transactions is not None:
            self._pending = numpy.concatenate((self._pending, transactions), axis=1)

    def _fill_block(self, decision: Decision) -> int:
        """With what had reached its proposer, the oldest first."""
        block, pending, nodes = decision.block, self._pending, nodes_of(self._pending)
        reached = pending[DEPARTED] + decision.delays[block.proposer].take(nodes)
        arrivals = self._links.handed_over(reached, block.proposer)
        numpy.copyto(arrivals, pending[SENT], where=pending[NODE] == block.proposer)
        is_taken = arrivals <= block.made_ms
        if numpy.count_nonzero(is_taken) > self._block_size:
            is_taken[arrivals.argpartition(self._block_size)[self._block_size :]] = False
        self._pending = pending.compress(~is_taken, axis=1)
        latencies = decision.committed.take(nodes) - pending[SENT]
        if numpy.count_nonzero(is_unseen := is_taken & (latencies == NEVER)):
            unseen = pending.compress(is_unseen & (pending[SENT] > _GIVEN_UP), axis=1)
            self._unseen = numpy.concatenate((self._unseen, unseen), axis=1)
        self._time(taken := latencies[is_taken])
        return len(taken)

    def _time(self, latencies: Times) -> None:
        self._uncounted.append(latencies)
        if len(self._uncounted) >= _MOST_UNCOUNTED:
            self._count()

    def _count(self) -> None:
        latencies = numpy.concatenate([[], *self._uncounted])
        values, counts = numpy.unique(latencies[latencies < NEVER], return_counts=True)
        for latency_ms, count in zip(values.astype(int).tolist(), counts.tolist(), strict=True):
            self._latencies.add(latency_ms, count)
        self._uncounted.clear()
