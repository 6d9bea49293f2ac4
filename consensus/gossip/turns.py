"""Whom to ask next."""

from collections.abc import Container
from itertools import islice


class Turns:
    """The peer that was asked longest ago comes first. Nothing that a peer does moves it up."""

    def __init__(self, own_index: int, validators: int) -> None:
        # Each node starts after itself, so that they do not all ask the same one.
        self._queue = dict.fromkeys([*range(own_index + 1, validators), *range(own_index)])

    def take(self, count: int, among: Container[int]) -> list[int]:
        chosen = list(islice((peer for peer in self._queue if peer in among), count))
        for peer in chosen:
            self._queue[peer] = self._queue.pop(peer)
        return chosen
