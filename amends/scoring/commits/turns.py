"""Find the rounds that failed, and whose turns they were where the data shows that."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from amends.scoring.commits.answers import Answers
from amends.scoring.commits.priorities import Priorities
from amends.scoring.commits.sets import GivenSet
from amends.scoring.tracks import Setback

_MOST_ROUNDS_REPLAYED = 1000
_MOST_HEIGHTS_UNDONE = 100

# A height, its priorities, and those whose turn its round 0 may have been.
_Step = tuple[int, Priorities, list[str]]


class Turns:
    def __init__(
        self, answers: Answers, lineups: Mapping[int, tuple[str, ...]], sets: Sequence[GivenSet]
    ) -> None:
        self._commits, self._headers, self._lineups = answers.commits, answers.headers, lineups
        self._given = {
            each.height: Priorities(each.stakes, each.priorities)
            for each in sets
            if each.priorities
        }

    def setbacks(self) -> list[Setback]:
        found = {
            height: Setback(height, rounds, self._proposer(height))
            for height in self._lineups
            if (rounds := self._commits[height].round)
        }
        if not found:
            return []
        walks = (walk(start) for walk in (self._forwards, self._backwards) for start in self._given)
        for height, priorities, firsts in chain.from_iterable(walks):
            if height in found and not found[height].is_explained:
                found[height] = _explained(found[height], priorities, firsts)
        return list(found.values())

    def _forwards(self, height: int) -> Iterator[_Step]:
        """From a given set, for as long as it stays the same and the headers bear it out."""
        priorities = self._given[height]
        while height + 1 not in self._given and self._is_unchanged(height, priorities, height + 1):
            height, (priorities, first) = height + 1, priorities.advanced()
            if self._first_proposer(height) not in (first, None):
                return
            yield height, priorities, [first]

    def _backwards(self, height: int) -> Iterator[_Step]:
        priorities: Priorities | None = self._given[height]
        while priorities:
            first = self._first_proposer(height)
            firsts = [first] if first else self._possible_firsts(height, priorities)
            yield height, priorities, firsts
            is_carried = len(firsts) == 1 and self._is_unchanged(height, priorities, height - 1)
            if not is_carried or height - 1 in self._given:
                return
            height, priorities = height - 1, priorities.undone(firsts[0])

    def _possible_firsts(self, height: int, priorities: Priorities) -> list[str]:
        """A height's priorities tell the later rounds, but not who has just paid for round 0.

        The set of the height before shows that. So do the proposers of the heights before, as a
        rule, since under a wrong guess somebody else would have had one of their turns.
        """
        suspects = [address for address, _ in priorities.stakes]
        if earlier_set := self._given.get(height - 1):
            suspects = priorities.payers_since(earlier_set)
        guesses = {each: undone for each in suspects if (undone := priorities.undone(each))}
        for earlier in range(height - 1, height - _MOST_HEIGHTS_UNDONE, -1):
            first = self._first_proposer(earlier)
            if len(guesses) < 2 or not first or not self._is_unchanged(height, priorities, earlier):
                break
            guesses = {
                each: undone for each, own in guesses.items() if (undone := own.undone(first))
            }
        return list(guesses)

    def _is_unchanged(self, height: int, priorities: Priorities, other: int) -> bool:
        """Whether the other height has the same validators and powers."""
        addresses = tuple([address for address, _ in priorities.stakes])
        if other not in self._headers or self._lineups.get(other) != addresses:
            return False
        header = self._headers[other]
        # A given set may come with no header. The next proposer then has to bear it out.
        return self._headers.get(height, header).validators_hash == header.validators_hash

    def _proposer(self, height: int) -> str | None:
        return (self._headers[height].proposer_address or None) if height in self._headers else None

    def _first_proposer(self, height: int) -> str | None:
        is_first_round = height in self._commits and self._commits[height].round == 0
        return self._proposer(height) if is_first_round else None


def _explained(setback: Setback, priorities: Priorities, firsts: list[str]) -> Setback:
    """As on our own chains, the turns before the one that made the block were missed.

    That one may be earlier than the commit's round, as a block can be proposed again.
    """
    proposer, is_first_known = setback.proposer, len(firsts) == 1
    if proposer in firsts:
        return setback._replace(is_explained=is_first_known)
    missed = firsts.copy() if is_first_known else []
    for _ in range(min(setback.failed_rounds, _MOST_ROUNDS_REPLAYED) if firsts else 0):
        priorities, turn = priorities.advanced()
        if turn == proposer:
            return setback._replace(missed_turns=tuple(missed), is_explained=is_first_known)
        missed.append(turn)
    return setback  # the header does not bear the priorities out
