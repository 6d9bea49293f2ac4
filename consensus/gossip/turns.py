"""Whom to ask next."""

from collections.abc import Collection

from consensus.power import Powers

_MOST_TIMES_THE_COUNT = 3  # the faulty can be three times as many as among equals


class Turns:
    """The peer that was asked longest ago comes first. Nothing that a peer does moves it up."""

    def __init__(self, own_index: int, validators: int) -> None:
        # Each node starts after itself, so that they do not all ask the same one.
        self._queue = dict.fromkeys(sorted(range(validators), key=lambda peer: peer <= own_index))

    def take(
        self, count: int, among: Collection[int], powers: Powers, sparingly: bool = False
    ) -> list[int]:
        """So many validators, and more until they hold the power of so many average ones.

        Otherwise a crowd of tiny liars could fill turn after turn. Where turns follow quickly, ask
        `sparingly`, or a crowd of honest ones all send the same blocks.

        As many observers come on top. They must not take the validators' turns, since all of them
        may be faulty. Nor can they be left out: to a node that is far behind, the validators of
        today are observers.
        """
        waiting = self._waiting(among)
        observers = [peer for peer in waiting if peer not in powers][:count]
        validators = [peer for peer in waiting if peer in powers]
        if sparingly:
            validators = validators[: _MOST_TIMES_THE_COUNT * count]
        wanted = -(-count * powers.total // len(powers.present))
        chosen = max(validators[:count], powers.first_to_reach(wanted, validators), key=len)
        return self._move_back(chosen + observers)

    def take_one(self, among: Collection[int]) -> list[int]:
        return self._move_back(self._waiting(among)[:1])

    def _waiting(self, among: Collection[int]) -> list[int]:
        self._queue |= dict.fromkeys(sorted(set(among) - self._queue.keys()))
        return [peer for peer in self._queue if peer in among]

    def _move_back(self, chosen: list[int]) -> list[int]:
        for peer in chosen:
            self._queue[peer] = self._queue.pop(peer)
        return chosen
