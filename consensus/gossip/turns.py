"""Whom to ask next."""

from collections.abc import Container

from consensus.power import Powers


class Turns:
    """The peer that was asked longest ago comes first. Nothing that a peer does moves it up."""

    def __init__(self, own_index: int, powers: Powers) -> None:
        self._powers = powers
        # Each node starts after itself, so that they do not all ask the same one.
        self._queue = dict.fromkeys([*range(own_index + 1, len(powers.each)), *range(own_index)])

    def take(self, count: int, among: Container[int]) -> list[int]:
        """So many peers, and more until they hold the power of so many average validators.

        Otherwise a crowd of tiny liars could fill turn after turn.
        """
        powers, waiting = self._powers, self._waiting(among)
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
