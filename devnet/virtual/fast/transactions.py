"""A load's transactions, until they leave their node. Read it beside gossip/transactions.py.

They are the columns of an array, whose rows are `SENT`, `DEPARTED` and `NODE`.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy

from consensus.gossip.transactions import BATCHING_MS, RESEND_HEIGHTS
from devnet.scenario.load import Load
from devnet.virtual.clock import START_MS
from devnet.virtual.fast.links import Era
from devnet.virtual.fast.times import NEVER, Numbers, Times, indices

SENT, DEPARTED, NODE = range(3)


def nodes_of(transactions: Times) -> Numbers:
    return numpy.asarray(transactions[NODE], numpy.int64)


@dataclass(slots=True)
class _Accepted:
    """Transactions of consecutive periods. The ends are in periods from the start of the run."""

    era: Era
    first: float
    last: float
    count: int


class Source:
    """One transaction at a random point of each period, to a random node that is up.

    Those that wait behind a full mempool are kept as a count, and drawn when they get their turn.
    """

    def __init__(self, load: Load, chance: numpy.random.Generator) -> None:
        self.sent = self.waiting = 0
        self._chance = chance
        self._period_ms = 1000 / load.rate
        self._next = chance.random()
        self._accepted: deque[_Accepted] = deque()

    def send(self, era: Era, until_ms: float, room: int) -> None:
        """Those for which there is no room are refused."""
        first, until = self._next, (until_ms - START_MS) / self._period_ms
        if until <= first:
            return
        # That of the period in which `until` lies may be due, or be the next.
        last = int(until) + self._chance.random() if int(until) > first else first
        self._next = last if last >= until else int(until) + 1 + self._chance.random()
        due = int(self._next) - int(first) if len(era.up) else 0
        self.sent += due
        if (count := min(due, room)) > 0:
            self.waiting += count
            self._accepted.append(_Accepted(era, first, last, count))

    def take(self, most: int) -> Iterator[tuple[Times, Era]]:
        while self._accepted and most > 0:
            oldest = self._accepted[0]
            count = min(oldest.count, most)
            yield self._draw(oldest, count), oldest.era
            most, self.waiting = most - count, self.waiting - count
            oldest.first, oldest.count = oldest.first + count, oldest.count - count
            if not oldest.count:
                self._accepted.popleft()

    def _draw(self, accepted: _Accepted, count: int) -> Times:
        era, first, last = accepted.era, accepted.first, accepted.last
        new = self._chance.random((3, count))
        periods = new[SENT] + numpy.arange(int(first), int(first) + count)
        periods[int(last) - int(first) :], periods[0] = last, first
        new[SENT] = numpy.floor(periods * self._period_ms) + START_MS
        new[NODE] = nodes = era.up.take((new[NODE] * len(era.up)).astype(numpy.int64))
        # The first of a batch waits for all of the batching time, and those that join it for less.
        between_batches_ms = BATCHING_MS + self._period_ms * len(era.up)
        waits_ms = numpy.minimum(new[DEPARTED] * between_batches_ms, BATCHING_MS)
        new[DEPARTED] = new[SENT] + waits_ms + era.out_ms.take(nodes)
        return new


class Stranded:
    """What a mute node could not pass on, and all that it accepts later, which peers hold back."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._by_node: dict[int, Times] = {}
        self._lingering: set[int] = set()  # the nodes that had some at the last look

    def keep_own(self, new: Times, era: Era) -> Times:
        """Returns the others."""
        if not self._by_node and not era.has_mute:
            return new
        for node in {*self._by_node, *nodes_of(new)[new[DEPARTED] == NEVER].tolist()}:
            is_own, held = new[NODE] == node, self._by_node.get(node, new[:, :0])
            if room := self._most - held.shape[1]:
                self._by_node[node] = numpy.concatenate((held, new[:, is_own][:, :room]), axis=1)
            new = new[:, ~is_own]
        return new

    def resend(self, height: int, era: Era, committed: Times) -> Times | None:
        """A node sends again what has lingered from one look to the next."""
        if height % RESEND_HEIGHTS or not self._by_node:
            return None
        departures = committed + era.out_ms
        resent = self.release(self._lingering.intersection(indices(departures < NEVER)), departures)
        self._lingering = set(self._by_node)
        return resent

    def release(self, nodes: Iterable[int], departures: Times) -> Times | None:
        freed = [self._by_node.pop(node) for node in nodes if node in self._by_node]
        if not freed:
            return None
        self._lingering &= self._by_node.keys()
        transactions = numpy.concatenate(freed, axis=1)
        transactions[DEPARTED] = departures.take(nodes_of(transactions))
        return transactions

    def drop(self, era: Era) -> None:
        """A mempool does not survive a crash."""
        self.release(indices(era.is_killed), era.out_ms)
