"""What every source is read into: validators' outcomes, grouped by the ledger that scores them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from consensus.errors import InputError
from consensus.reputation import BlockFacts, Outcome
from consensus.timing import Timing

MAX_OUTCOMES = 2**25  # as many as fit in a log of 64 MiB
MAX_TRACKS = 500_000

Warn = Callable[[str], None]
Progress = Callable[[int, int], None]  # how much is done, and of what total

_OUTCOMES = (Outcome(voted=False), Outcome(voted=True))


class Track(NamedTuple):
    """One validator's outcomes, each a byte of 1 or 0, and the rounds that they are of."""

    name: str
    rounds: Sequence[int]
    outcomes: bytes

    @classmethod
    def counted(cls, name: str, outcomes: Sequence[bool]) -> "Track":
        return cls(name, range(1, len(outcomes) + 1), bytes(outcomes))


class Cohort(NamedTuple):
    """Tracks that start together, and what their ledger is told. They are its first validators."""

    tracks: list[Track]
    validators: int
    powers: list[int] | None
    blocks: Iterable[BlockFacts]
    timing: Timing | None = None

    @property
    def length(self) -> int:
        return max(len(track.outcomes) for track in self.tracks)


class Setback(NamedTuple):
    """A height that was not decided in its first round."""

    height: int
    failed_rounds: int
    proposer: str | None
    missed_turns: tuple[str, ...] = ()
    is_explained: bool = False  # the data shows of each failed round whether a turn was missed


class Log(NamedTuple):
    tracks: list[Track]  # in the order in which they are shown
    cohorts: list[Cohort]
    details: Mapping[str, Mapping[str, int]]  # by validator, the optional fields of its summary
    setbacks: list[Setback] | None = None  # None where the source has no rounds of voting


def log_of(tracks: Iterable[Track], powers: Mapping[str, int] | None = None) -> Log:
    """Validators that cover the same rounds share a ledger, as they would on a chain."""
    tracks = in_natural_order(tracks)
    by_span: dict[tuple[int, int], list[Track]] = {}
    for track in tracks:
        by_span.setdefault((track.rounds[0], len(track.rounds)), []).append(track)
    cohorts = [
        Cohort(own, len(own), [powers[each.name] for each in own] if powers else None, _blocks(own))
        for own in by_span.values()
    ]
    return Log(tracks, cohorts, {name: {"power": power} for name, power in (powers or {}).items()})


def check_size(validators: int, outcomes: int, source: object) -> None:
    if validators > MAX_TRACKS:
        raise InputError(f"{source} brings the validators over {MAX_TRACKS:,}; score fewer at once")
    if outcomes > MAX_OUTCOMES:
        raise InputError(
            f"{source} brings the outcomes over {MAX_OUTCOMES:,}; score fewer rounds at once"
        )


def in_natural_order(tracks: Iterable[Track]) -> list[Track]:
    """node2 comes before node10."""
    return sorted(
        tracks,
        key=lambda track: re.sub(r"\d+", lambda digits: digits[0].zfill(20), track.name.casefold()),
    )


def _blocks(tracks: Sequence[Track]) -> Iterator[BlockFacts]:
    everyone = range(len(tracks))
    rounds = zip(*(track.outcomes for track in tracks), strict=True)
    for height, outcomes in enumerate(rounds, start=1):
        yield BlockFacts(
            height=height,
            voters=frozenset(compress(everyone, outcomes)),
            settled=tuple([_OUTCOMES[outcome] for outcome in outcomes]),
        )
