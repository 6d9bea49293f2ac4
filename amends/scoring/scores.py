"""Run a policy over tracks, and keep where each validator stood after each round."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count

import msgspec

from amends.scoring.tracks import Cohort, Log, Progress, Track
from consensus.errors import InputError
from consensus.reputation import ONE, Ledger, Settings, Standing

_NONE = -1  # in place of a rate or a degree that the policy does not give
_OUTCOMES_PER_REPORT = 20_000


class Score(msgspec.Struct, gc=False):
    validator: str
    round: int
    outcome: int
    rate: float | None
    degree: float | None
    weight: float
    eligible: bool
    label: str


class Scoreboard:
    """A ledger gives its standings round by round, and people read them validator by validator.

    So all must be kept. In arrays each takes 17 bytes, or one where `figures` are not wanted.
    """

    def __init__(
        self,
        log: Log,
        policy: str,
        settings: Settings,
        *,
        figures: bool = True,
        progress: Progress = lambda done, total: None,
    ) -> None:
        size = sum(len(cohort.tracks) * cohort.length for cohort in log.cohorts)
        self._eligible = bytearray(size)
        self._figures = [array("i", [0]) * size for _ in range(4)] if figures else []
        self._label_codes: dict[str, int] = defaultdict(count().__next__)
        self._filled = 0
        self._cells: dict[str, slice] = {}  # each validator's part of the arrays
        self.tracks = log.tracks
        work, done = sum(cohort.validators * cohort.length for cohort in log.cohorts), 0
        for cohort in log.cohorts:
            self._set_aside(cohort.tracks)
            ledger = Ledger(cohort.validators, policy, settings, cohort.powers, cohort.timing)
            for block in cohort.blocks:
                ledger.observe(block)
                self._keep(ledger.standings(), cohort)
                done += cohort.validators
                if done % _OUTCOMES_PER_REPORT < cohort.validators:
                    progress(done, work)

    def __len__(self) -> int:
        return sum(len(track.outcomes) for track in self.tracks)

    def eligibility(self) -> Iterator[tuple[Track, bytearray]]:
        """For each round a 1, or a 0 if the validator was out after it."""
        return ((track, self._eligible[self._cells[track.name]]) for track in self.tracks)

    def scores(self) -> Iterator[Score]:
        return chain.from_iterable(map(self._scores_of, self.tracks))

    def _scores_of(self, track: Track) -> Iterator[Score]:
        name, rounds, outcomes = track
        cells, labels = self._cells[name], list(self._label_codes)
        columns = [memoryview(each)[cells] for each in self._figures]  # no copies
        for round, outcome, rate, degree, weight, label, eligible in zip(
            rounds, outcomes, *columns, self._eligible[cells], strict=True
        ):
            yield Score(
                name,
                round,
                outcome,
                None if rate == _NONE else rate / ONE,
                None if degree == _NONE else degree / ONE,
                weight / ONE,
                eligible == 1,
                labels[label],
            )

    def _set_aside(self, tracks: Sequence[Track]) -> None:
        step = len(tracks)
        for start, track in enumerate(tracks, start=self._filled):
            self._cells[track.name] = slice(start, start + step * len(track.outcomes), step)

    def _keep(self, standings: Sequence[Standing], cohort: Cohort) -> None:
        if len(standings) != cohort.validators:
            raise InputError(
                f"the policy gave {len(standings)} standings for {cohort.validators} validators; "
                "make it give one for each"
            )
        own = standings[: len(cohort.tracks)]
        cells = slice(self._filled, self._filled + len(own))
        self._filled = cells.stop
        self._eligible[cells] = [1 if each.eligible else 0 for each in own]
        if not self._figures:
            return
        rates, degrees, weights, labels = self._figures
        try:
            rates[cells] = array("i", [_NONE if each.rate is None else each.rate for each in own])
            degrees[cells] = array(
                "i", [_NONE if each.degree is None else each.degree for each in own]
            )
            weights[cells] = array("i", [each.weight for each in own])
        except (OverflowError, TypeError):
            raise InputError(
                "the policy gave a weight, rate or degree that is no integer from 0 to ONE; "
                "see docs/custom-policies.md"
            ) from None
        labels[cells] = array("i", [self._label_codes[each.label] for each in own])
