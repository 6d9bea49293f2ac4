"""From an outcome string or a log to a row of figures for each validator and round."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from amends.scoring.uptime_log import Track, parse_log
from consensus.errors import InputError
from consensus.limits import MIB
from consensus.reputation import ONE, Ledger, Settings
from node.api.views import fraction
from node.files import read_text

MAX_LOG_BYTES = 64 * MIB


class Score(msgspec.Struct, gc=False):
    validator: str
    round: int
    outcome: int
    rate: float | None
    degree: float | None
    weight: float
    eligible: bool
    label: str


def read_tracks(source: str, encoding: str | None, warn: Callable[[str], None]) -> list[Track]:
    if re.fullmatch(r"[01][01, ]*", source):
        return [Track("validator", 1, [mark == "1" for mark in source if mark in "01"])]
    if source.isdigit():
        raise InputError(f"{source[:40]} holds more than 1 and 0; write outcomes such as 1011011")
    try:
        b"a".decode(encoding or "cp1252", errors="ignore")
    except LookupError:
        raise InputError(f"unknown --encoding {encoding!r}; name one such as cp1251") from None

    def on_legacy() -> None:
        if encoding is None:
            warn(f"{source} is read as cp1252, not Unicode; if names look wrong, use --encoding")

    return parse_log(
        read_text(Path(source), MAX_LOG_BYTES, encoding or "cp1252", on_legacy), source
    )


def score_tracks(tracks: Sequence[Track], policy: str, settings: Settings) -> list[Score]:
    """Validators that cover the same rounds share a ledger, as they would on a chain."""
    cohorts: dict[tuple[int, int], list[Track]] = {}
    for track in tracks:
        cohorts.setdefault((track.first_round, len(track.outcomes)), []).append(track)
    scores: dict[str, list[Score]] = {track.name: [] for track in tracks}
    for (first_round, _), cohort in cohorts.items():
        ledger = Ledger(len(cohort), policy, settings)
        rounds = zip(*(track.outcomes for track in cohort), strict=True)
        for round, outcomes in enumerate(rounds, start=first_round):
            for track, outcome, standing in zip(
                cohort, outcomes, ledger.record(outcomes), strict=True
            ):
                scores[track.name].append(
                    Score(
                        track.name,
                        round,
                        int(outcome),
                        fraction(standing.rate),
                        fraction(standing.degree),
                        standing.weight / ONE,
                        standing.eligible,
                        standing.label,
                    )
                )
    return [score for own in scores.values() for score in own]
