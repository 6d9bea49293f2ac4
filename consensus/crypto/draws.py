"""Unbiased random choices that every node derives alike from one seed."""

import struct
from collections.abc import Iterator, Sequence
from hashlib import sha512
from itertools import count

WORD_RANGE = 2**64


class Draws:
    """A stream of choices. The same seed and the same calls give the same answers everywhere."""

    def __init__(self, seed: bytes) -> None:
        self._words = _words(seed)

    def below(self, bound: int) -> int:
        """A whole number from 0 to `bound - 1`, each as likely as the next."""
        check_bound(bound)
        # Words in the last, partial lap would favour small answers.
        usable = WORD_RANGE - WORD_RANGE % bound
        while (word := next(self._words)) >= usable:
            pass
        return word % bound

    def shuffled(self, items: Sequence[int]) -> list[int]:
        """Draw all items uniformly, without replacement."""
        order = list(items)
        for position in range(len(order) - 1):
            chosen = position + self.below(len(order) - position)
            order[position], order[chosen] = order[chosen], order[position]
        return order

    def by_power(
        self, validators: Sequence[int], weights: Sequence[int] | None = None
    ) -> list[int]:
        """Draw validators in proportion to their power, times their weights if any are given."""
        # Here all have the same power.
        return self.shuffled(validators) if weights is None else self.weighted(validators, weights)

    def weighted(self, items: Sequence[int], weights: Sequence[int]) -> list[int]:
        """Draw all items without replacement, each in proportion to its weight (at least 1)."""
        # A binary tree of sums, with the items as leaves, makes each draw logarithmic.
        size = len(items)
        sums = [0] * size + [max(weight, 1) for weight in weights]
        for parent in range(size - 1, 0, -1):
            sums[parent] = sums[2 * parent] + sums[2 * parent + 1]
        order = []
        for _ in items:
            target, position = self.below(sums[1]), 1
            while position < size:
                position *= 2
                if target >= sums[position]:
                    target -= sums[position]
                    position += 1
            order.append(items[position - size])
            weight = sums[position]
            while position:
                sums[position] -= weight
                position //= 2
        return order


def check_bound(bound: int) -> None:
    if not 0 < bound <= WORD_RANGE:
        raise ValueError(f"the bound must be from 1 to 2**64, not {bound}")


def _words(seed: bytes) -> Iterator[int]:
    for counter in count():
        block = sha512(b"amends/draw\0" + seed + counter.to_bytes(8, "big")).digest()
        yield from struct.unpack(">8Q", block)
