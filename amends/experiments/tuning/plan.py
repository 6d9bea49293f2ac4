"""What a tuning is asked to do, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from msgspec import Struct

from amends.experiments.tuning.ranges import Range
from consensus.reputation import Settings
from devnet.scenario.scenario import Scenario

MAX_SEEDS = 1000


class Case(NamedTuple):
    name: str
    scenario: Scenario
    engine: str


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]  # all with the same policy and settings
    held: Sequence[str]  # the keys that the caller has set
    ranges: Mapping[str, Range]  # with none, only the present settings are measured
    trials: int
    seed: int
    tuning_seed_count: int
    check_seed_count: int
    warnings: Sequence[str] = ()

    @property
    def policy(self) -> str:
        return self.cases[0].scenario.policy

    @property
    def present(self) -> Settings:
        return self.cases[0].scenario.reputation

    @property
    def check_seeds(self) -> range:
        """Those of `compare`, so that it gives the same figures."""
        return range(1, self.check_seed_count + 1)

    @property
    def tuning_seeds(self) -> range:
        first = MAX_SEEDS * (self.seed + 1) + 1
        return range(first, first + self.tuning_seed_count)


class Figures(Struct, kw_only=True):
    """None if a run failed."""

    slowdown: float | None = None
    honest_excluded_share: float | None = None


class CaseFigures(Figures, kw_only=True):
    """Means over the seeds."""

    name: str
    stdev: Figures


class Point(Figures, kw_only=True):
    """Some settings, with the worst of each figure over the scenarios."""

    settings: dict[str, Any]  # a [reputation] table
    is_present: bool
    scenarios: list[CaseFigures]
    failure: str | None
    warnings: list[str]

    @property
    def losses(self) -> tuple[float, float]:
        assert self.slowdown is not None and self.honest_excluded_share is not None
        return self.slowdown, self.honest_excluded_share


class CaseSummary(Struct):
    name: str
    nodes: int
    heights: int
    engine: str


class Findings(Struct, kw_only=True):
    """As `--json` prints them."""

    release: str
    policy: str
    scenarios: list[CaseSummary]
    ranges: dict[str, str]
    seed: int
    trials: int
    refused_trials: int
    failed_trials: int
    tuning_seeds: list[int]
    check_seeds: list[int]
    present: Point
    frontier: list[Point]  # by rising slowdown
    dropped: list[Point]  # by the check
    warnings: list[str]
    failure: str | None  # why the frontier is empty
