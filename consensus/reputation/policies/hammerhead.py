"""HammerHead, the leader schedule of Sui and IOTA, with its older score of a point a vote."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec

from consensus.crypto.draws import Draws
from consensus.reputation.fixed import ONE, to_fixed
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings

_SCHEDULE_HEIGHTS = 300
_SWAP_SHARE = Decimal("0.3")
_ORDINARY = Standing(ONE, True, "trusted")
_GOOD = Standing(ONE, True, "trusted", note="among the highest in votes, so it gets extra turns")
_NEW = Standing(ONE, True, "new", note="it joined in this period, and is ranked when that ends")


class _Scores(msgspec.Struct, array_like=True):
    votes: list[int]  # in this period so far
    ranked_votes: list[int] = []  # in the last period, if there was one
    ranked_height: int = 0  # at which that ended


class HammerheadPolicy(BuiltIn):
    READS = ("schedule_heights", "swap_share")
    NEWCOMER = "has its own turns until the period ends, and is then ranked by its votes in it"

    def __init__(self, validators: int, settings: Settings) -> None:
        self._period_heights = settings.schedule_heights or _SCHEDULE_HEIGHTS
        self._share = to_fixed(_SWAP_SHARE if settings.swap_share is None else settings.swap_share)
        self._first_count = validators
        self._powers: Sequence[int] = [1] * validators
        self._scores = _Scores([0] * validators)
        self._rank()

    def set_powers(self, powers: Sequence[int]) -> None:
        self._powers = powers

    def change_powers(self, powers: Sequence[int]) -> None:
        self._scores.votes += [0] * (len(powers) - len(self._powers))
        self._powers = powers
        self._rank()

    def observe(self, block: BlockFacts) -> None:
        votes = self._scores.votes
        for index, outcome in enumerate(block.settled):
            votes[index] += outcome is not None and outcome.voted
        if block.height % self._period_heights == 0:
            self._scores = _Scores([0] * len(votes), votes, block.height)
            self._rank()

    def standings(self) -> list[Standing]:
        return self._standings

    def order(self, height: int, draws: Draws) -> list[int]:
        """A good validator stands in for each bad one. Nobody has two rounds; the bad come last."""
        drawn = draws.by_power(range(len(self._powers)))
        stand_ins = iter(draws.shuffled(self._good))
        order: dict[int, None] = {}
        for each in drawn:
            if each not in self._bad:
                order[each] = None
                continue
            for stand_in in stand_ins:
                if stand_in not in order:
                    order[stand_in] = None
                    break
        return [*order, *[each for each in drawn if each in self._bad]]

    def save(self) -> object:
        return self._scores

    def restore(self, saved: Any) -> None:
        self._scores = msgspec.convert(saved, _Scores)
        self._rank()

    def _rank(self) -> None:
        votes, height = self._scores.ranked_votes, self._scores.ranked_height
        # As in Sui the height alone seeds the ties, so no block can redraw them.
        shuffled = Draws(b"amends/hammerhead\0%d" % height).shuffled(range(len(votes)))
        ranking = sorted(filter(self._powers.__getitem__, shuffled), key=lambda each: -votes[each])
        self._bad = frozenset(self._within_share(ranking[::-1]))
        # The best may hold more than the share alone, and somebody has to stand in.
        self._good = (self._within_share(ranking) or ranking[:1]) if self._bad else []
        known = len(votes) or self._first_count
        self._standings = [_ORDINARY] * known + [_NEW] * (len(self._powers) - known)
        for index in self._good:
            self._standings[index] = _GOOD
        for index in self._bad:
            best = votes[ranking[0]]
            cause = "lost the draw among those level" if votes[index] == best else "ranked low"
            note = (
                f"{cause} in votes, with {votes[index]} to the best's {best}, so others "
                f"have its turns until height {height + self._period_heights}"
            )
            self._standings[index] = Standing(0, False, "excluded", note=note)

    def _within_share(self, validators: Sequence[int]) -> list[int]:
        """The longest start of the list that holds no more than the share of its power."""
        chosen, room = [], self._share * sum(self._powers[each] for each in validators) // ONE
        for index in validators:
            room -= self._powers[index]
            if room < 0:
                break
            chosen.append(index)
        return chosen
