"""Who had what power at which heights. A change that is due after the last height is left out."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

import msgspec

from devnet.record.history import History

MoveKind = Literal["joined", "left", "new power"]


class Term(msgspec.Struct, frozen=True):
    """Heights in a row at which one validator had the same power."""

    first_height: int
    last_height: int
    power: int


class Move(NamedTuple):
    """A change that came into force."""

    height: int
    validator: int
    power: int
    former_power: int

    @property
    def kind(self) -> MoveKind:
        return "left" if not self.power else "new power" if self.former_power else "joined"


def stretches(history: History) -> Iterator[tuple[range, tuple[int, ...]]]:
    """The heights from one change of the validators to the next, each with its powers."""
    first, powers = 1, list(history.first_powers)
    for height, change in history.changes:
        if height > first:
            yield range(first, height), tuple(powers)
        first, powers[change.validator] = height, change.power
    if history.height >= first:
        yield range(first, history.height + 1), tuple(powers)


class Presence:
    def __init__(self, history: History) -> None:
        self.stretches = list(stretches(history))
        self.moves: list[Move] = []
        self.last_powers = powers = list(history.first_powers)
        for height, change in history.changes:
            if height <= history.height:
                validator = change.validator
                self.moves.append(Move(height, validator, change.power, powers[validator]))
                powers[validator] = change.power

    def terms(self, validator: int) -> list[Term]:
        return [term for term in self._terms_and_absences(validator) if term.power]

    def absences(self, validator: int) -> list[tuple[int, int]]:
        """The first and last height of each."""
        both = self._terms_and_absences(validator)
        return [(each.first_height, each.last_height) for each in both if not each.power]

    def heights_of(self, validators: Collection[int]) -> int:
        """At how many heights any of them had power."""
        return sum(
            len(heights)
            for heights, powers in self.stretches
            if any(powers[each] for each in validators)
        )

    def power_share(self, validators: Collection[int]) -> float:
        """Their share of the power, as a mean over the heights at which any of them had some."""

        def share_of(powers: Sequence[int]) -> float:
            return sum(powers[each] for each in validators) / sum(powers)

        if not (present := self.heights_of(validators)):
            return share_of(self.last_powers)
        return sum(len(heights) / present * share_of(powers) for heights, powers in self.stretches)

    def _terms_and_absences(self, validator: int) -> Iterator[Term]:
        for power, alike in groupby(self.stretches, lambda stretch: stretch[1][validator]):
            ranges = [heights for heights, _ in alike]
            yield Term(ranges[0][0], ranges[-1][-1], power)
