"""The quality of every link, whatever its length."""

from functools import cached_property
from random import Random

from consensus.codec import Document
from devnet.durations import parse_ms
from devnet.faults.kind import MAX_LINK_DELAY_MS, Probability


class Conditions(Document, frozen=True, dict=True):
    delay: str = "0ms"
    jitter: str = "0ms"
    loss: Probability = 0.0
    duplication: Probability = 0.0

    def __post_init__(self) -> None:
        _ = self.range_ms

    @cached_property
    def range_ms(self) -> tuple[int, int]:
        """The least delay, which jitter can make negative, and how many there are from it on."""
        delay_ms = parse_ms(self.delay, "delay", 0, MAX_LINK_DELAY_MS)
        jitter_ms = parse_ms(self.jitter, "jitter", 0, MAX_LINK_DELAY_MS)
        return delay_ms - jitter_ms, 2 * jitter_ms + 1

    def arrivals_ms(self, chance: Random, distance_ms: int = 0) -> list[int]:
        """When each copy of one frame arrives. Jitter lets frames overtake one another."""
        if self.loss and chance.random() < self.loss:
            return []
        least_ms, spread_ms = self.range_ms
        least_ms += distance_ms
        arrivals = [max(least_ms + int(chance.random() * spread_ms), 0)]
        if self.duplication and chance.random() < self.duplication:
            arrivals.append(max(least_ms + int(chance.random() * spread_ms), 0))
        return arrivals
