"""What became of a load's transactions."""

from collections.abc import Mapping
from fractions import Fraction

import msgspec


class Latencies(msgspec.Struct):
    """A latency runs from sending to the commit on the same node."""

    sent: int = 0
    counts: dict[int, int] = msgspec.field(default_factory=dict)  # by latency in ms

    @property
    def committed(self) -> int:
        return sum(self.counts.values())

    def add(self, latency_ms: int, count: int = 1) -> None:
        self.counts[latency_ms] = self.counts.get(latency_ms, 0) + count


def percentile(counts: Mapping[int, int], percent: int | Fraction) -> int | None:
    """The least value that so many percent do not exceed. `counts` says how often each came."""
    rank = -(-percent * sum(counts.values()) // 100)
    for value in sorted(counts):
        if (rank := rank - counts[value]) <= 0:
            return value
    return None
