"""From commits to tracks, and to the blocks that their ledgers are told of."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby

from amends.scoring.commits.answers import NIL, SIGNED, Answers
from amends.scoring.commits.lineups import name_places
from amends.scoring.commits.sets import GivenSet
from amends.scoring.commits.times import timing_of
from amends.scoring.commits.turns import Turns
from amends.scoring.tracks import Cohort, Log, Track, Warn, check_size, in_natural_order
from consensus.reputation import BlockFacts, Outcome

# A nil vote is none for the block. Our own chains give no credit for it either.
_FLAG_TO_OUTCOME = bytes(flag == SIGNED for flag in range(256))
_VOTES = (Outcome(voted=False), Outcome(voted=True))


class History:
    def __init__(self, answers: Answers, sets: Sequence[GivenSet], warn: Warn) -> None:
        self._commits, self._headers = answers.commits, answers.headers
        self._times_ms, self._timing = answers.times_ms, timing_of(answers.times_ms)
        self._lineups = name_places(answers, sets, warn)
        self._heights = array("q", self._lineups)
        self._powers = {address: power for each in sets for address, power in each.stakes}
        setbacks = Turns(answers, self._lineups, sets).setbacks()
        self._setbacks = {each.height: each for each in setbacks}
        self._warn_of_gaps(warn)
        self._warn_of_unknown_turns(warn)

    def log(self) -> Log:
        flags, terms = self._by_validator()
        check_size(len(flags), 0, "the last commit")
        # One that leaves for good can share the ledger of those who stay.
        together = defaultdict(list)
        for name, edges in terms.items():
            together[tuple(edges[:-1])].append(name)
        cohorts = []
        for names in together.values():
            edges = max(terms[name] for name in names)
            spans = (self._heights[edges[at] : edges[at + 1]] for at in range(0, len(edges), 2))
            heights = memoryview(array("q", chain.from_iterable(spans)))
            tracks = [
                Track(
                    name,
                    heights[: len(flags[name])],
                    bytes(flags[name].translate(_FLAG_TO_OUTCOME)),
                )
                for name in names
            ]
            cohorts.append(self._cohort(tracks, heights))
        tracks = in_natural_order(track for cohort in cohorts for track in cohort.tracks)
        return Log(tracks, cohorts, self._details(flags), list(self._setbacks.values()))

    def _by_validator(self) -> tuple[dict[str, bytearray], dict[str, list[int]]]:
        """Its flags, and the positions among the heights at which it joins and leaves, in turn."""
        flags: dict[str, bytearray] = defaultdict(bytearray)
        terms: dict[str, list[int]] = defaultdict(list)
        end = 0
        for lineup, heights in groupby(self._lineups, self._lineups.__getitem__):
            table = b"".join(self._commits[height].flags for height in heights)
            start, end = end, end + len(table) // len(lineup)
            for place, name in enumerate(lineup):
                flags[name] += table[place :: len(lineup)]
                if terms[name][-1:] == [start]:
                    terms[name][-1] = end
                else:
                    terms[name] += (start, end)
        return flags, terms

    def _cohort(self, tracks: list[Track], heights: Sequence[int]) -> Cohort:
        """A ledger cannot grow, so newcomers get their own. It holds the whole set that they join,
        since a policy may count the validators, or compare them.
        """
        members = list(dict.fromkeys([*(each.name for each in tracks), *self._lineups[heights[0]]]))
        powers = [self._powers[name] for name in members if name in self._powers]
        known = powers if len(powers) == len(members) else None
        return Cohort(tracks, len(members), known, self._blocks(members, heights), self._timing)

    def _blocks(self, members: Sequence[str], heights: Sequence[int]) -> Iterator[BlockFacts]:
        numbers = {name: number for number, name in enumerate(members)}
        for count, height in enumerate(heights, start=1):
            flags = dict(zip(self._lineups[height], self._commits[height].flags, strict=True))
            # One that has left the set is at no fault.
            settled = [_VOTES[flags.get(name, SIGNED) == SIGNED] for name in members]
            blamed = self._setbacks[height].missed_turns if height in self._setbacks else ()
            missed = tuple(numbers[name] for name in dict.fromkeys(blamed) if name in numbers)
            for number in missed:
                settled[number] = Outcome(settled[number].voted, missed_turn=True)
            header = self._headers.get(height)
            yield BlockFacts(
                height=count,
                proposer=numbers.get(header.proposer_address) if header else None,
                missed=missed,
                voters=frozenset([number for number, each in enumerate(settled) if each.voted]),
                settled=tuple(settled),
                time_ms=self._times_ms.get(height),
            )

    def _details(self, flags: Mapping[str, bytearray]) -> dict[str, dict[str, int]]:
        headers = (header for height, header in self._headers.items() if height in self._commits)
        proposed = Counter(header.proposer_address for header in headers)
        missed_turns: Counter[str] = Counter()
        failed_rounds: Counter[str] = Counter()
        for setback in self._setbacks.values():
            missed_turns.update(setback.missed_turns)
            failed_rounds.update(
                dict.fromkeys(self._lineups[setback.height], setback.failed_rounds)
            )
        return {
            name: {
                **({"power": self._powers[name]} if name in self._powers else {}),
                "nil_votes": own.count(NIL),
                "proposed": proposed[name],
                "missed_turns": missed_turns[name],
                "failed_rounds": failed_rounds[name],
            }
            for name, own in flags.items()
        }

    def _warn_of_gaps(self, warn: Warn) -> None:
        first, last = self._heights[0], self._heights[-1]
        if missing := last - first + 1 - len(self._heights):
            gap = next(height + 1 for height in self._heights if height + 1 not in self._commits)
            warn(
                f"there is no commit for {missing:,} of the heights from {first} to {last}, first "
                f"for {gap}; the others are scored as if they followed one another"
            )

    def _warn_of_unknown_turns(self, warn: Warn) -> None:
        if not (unknown := [each for each in self._setbacks.values() if not each.is_explained]):
            return
        height, more = unknown[0].height, len(unknown) - 1
        header = "" if unknown[0].proposer else f"add /commit?height={height}, and "
        warn(
            f"the data does not show who missed a turn at height {height}"
            + (f" and {more:,} more" if more else "")
            + f"; to find out, {header}give /validators?height={height - 1} and ?height={height} "
            "with --validators"
        )
