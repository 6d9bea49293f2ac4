"""For each validator: how much it missed, and when it was out."""

import re
from collections.abc import Iterator, Mapping

import msgspec

from amends.scoring.scores import Scoreboard

_OUT = re.compile(b"\0+")


class Exclusion(msgspec.Struct, gc=False):
    """Rounds in a row after which a validator was not eligible."""

    first: int
    last: int
    rounds: int


class Summary(msgspec.Struct, omit_defaults=True):
    validator: str
    rounds: int
    missed: int
    excluded: int
    excluded_at_end: bool
    exclusions: list[Exclusion]
    # Only some sources show these.
    power: int | None = None
    nil_votes: int | None = None
    proposed: int | None = None
    missed_turns: int | None = None
    failed_rounds: int | None = None


def summaries(board: Scoreboard, details: Mapping[str, Mapping[str, int]]) -> Iterator[Summary]:
    """`details` has the optional fields, by validator."""
    for (name, rounds, outcomes), eligible in board.eligibility():
        spans = (found.span() for found in _OUT.finditer(eligible))
        yield Summary(
            name,
            rounds=len(outcomes),
            missed=outcomes.count(0),
            excluded=eligible.count(0),
            excluded_at_end=not eligible[-1],
            exclusions=[
                Exclusion(rounds[start], rounds[end - 1], end - start) for start, end in spans
            ],
            **details.get(name, {}),
        )
