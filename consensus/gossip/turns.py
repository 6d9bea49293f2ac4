"""Whom to ask next."""

from collections.abc import Container

from consensus.power import Powers

_MOST_TIMES_THE_COUNT = 3  # the faulty can be three times as many as among equals


class Turns:
    """The peer that was asked longest ago comes first. Nothing that a peer does moves it up."""

    def __init__(self, own_index: int, powers: Powers) -> None:
        self._powers = powers
        # Each node starts after itself, so that they do not all ask the same one.
        self._queue = dict.fromkeys([*range(own_index + 1, len(powers.each)), *range(own_index)])

    def take(self, count: int, among: Container[int], sparingly: bool = False) -> list[int]:
        """So many peers, and more until they hold the power of so many average validators.

        Otherwise a crowd of tiny liars could fill turn after turn. Where turns follow quickly, ask
        `sparingly`, or a crowd of honest ones all send the same blocks.
        """
        powers, waiting = self._powers, self._waiting(among)
        if sparingly:
            waiting = waiting[: _MOST_TIMES_THE_COUNT * count]
        wanted = -(-count * powers.total // len(powers.each))
        return self._move_back(
            max(waiting[:count], powers.first_to_reach(wanted, waiting), key=len)
        )

    def take_one(self, among: Container[int]) -> list[int]:
        return self._move_back(self._waiting(among)[:1])

    def _waiting(self, among: Container[int]) -> list[int]:
        return [peer for peer in self._queue if peer in among]

    def _move_back(self, chosen: list[int]) -> list[int]:
        for peer in chosen:
            self._queue[peer] = self._queue.pop(peer)
        return chosen
