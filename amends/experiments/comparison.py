"""One scenario under several policies or settings, each over several seeds."""

import statistics
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from msgspec.structs import replace

from devnet.record.run import Run
from devnet.scenario.blueprint import parse_assignments, with_settings
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate

if TYPE_CHECKING:  # every report imports this module, and needs no runner
    from amends.experiments.runner import Runner


class Measures(NamedTuple):
    wasted_rounds: int
    blocks_per_second: float
    honest_excluded_share: float
    fairness: float


class PackedMeasures:
    """Those of each seed, which runs.csv needs, at eight bytes a figure."""

    _ROW = struct.Struct(
        "".join("q" if t is int else "d" for t in Measures.__annotations__.values())
    )

    def __init__(self) -> None:
        self._rows = bytearray()

    def append(self, measures: Measures) -> None:
        self._rows += self._ROW.pack(*measures)

    def __len__(self) -> int:
        return len(self._rows) // self._ROW.size

    def __iter__(self) -> Iterator[Measures]:
        return map(Measures._make, self._ROW.iter_unpack(self._rows))


class Measure(NamedTuple):
    title: str
    better: str
    format: str


MEASURES = {
    "wasted_rounds": Measure("Wasted rounds", "lower", ",.1f"),
    "blocks_per_second": Measure("Blocks a second", "higher", ".2f"),
    "honest_excluded_share": Measure("Honest excluded", "lower", ".2%"),
    "fairness": Measure("Fairness", "higher", ".3f"),
}


def measure(run: Run) -> Measures:
    return Measures(
        run.history.wasted_rounds,
        run.history.height / run.seconds if run.seconds else 0.0,
        run.honest_excluded_share(),
        run.fairness(),
    )


@dataclass(frozen=True)
class Variant:
    scenario: Scenario
    setting: str | None = None  # the swept one, as KEY=VALUE

    @property
    def label(self) -> str:
        return f"{self.scenario.policy} {self.setting}" if self.setting else self.scenario.policy


@dataclass
class Entry:
    variant: Variant
    example: Run  # of the first seed
    measures: PackedMeasures
    failures: list[str]

    def values(self, name: str) -> list[float]:
        return [getattr(each, name) for each in self.measures]

    def mean(self, name: str) -> float:
        return statistics.fmean(self.values(name))

    def deviation(self, name: str) -> float:
        return statistics.stdev(self.values(name)) if len(self.measures) > 1 else 0.0

    def in_words(self, name: str) -> str:
        spec = MEASURES[name].format
        return f"{self.mean(name):{spec}} ± {self.deviation(name):{spec}}"

    def as_json(self) -> dict[str, object]:
        spread = {
            name: {
                "stdev": self.deviation(name),
                "min": min(self.values(name)),
                "max": max(self.values(name)),
            }
            for name in Measures._fields
        }
        return {
            "policy": self.variant.scenario.policy,
            "setting": self.variant.setting,
            **{name: self.mean(name) for name in Measures._fields},
            "spread": spread,
            "failures": self.failures,
        }


def variants(scenario: Scenario, policies: Sequence[str], sweep: Sequence[str]) -> list[Variant]:
    """Each policy, with each setting of a sweep, which is written as KEY=VALUE."""
    settings: Sequence[str | None] = sweep or [None]
    return [
        Variant(
            replace(
                scenario,
                policy=policy,
                reputation=with_settings(
                    scenario.reputation, parse_assignments([setting] if setting else [])
                ),
            ),
            setting,
        )
        for policy in dict.fromkeys(policies)
        for setting in dict.fromkeys(settings)
    ]


def compare(
    variants: Sequence[Variant], seeds: int, runner: "Runner", on_run: Callable[[], None]
) -> list[Entry]:
    """Seeds run from 1, so `amends sim --seed N` replays any one run."""
    runner.check(_simulate_one, [(each.scenario,) for each in variants])
    jobs = ((each.scenario, seed) for each in variants for seed in range(1, seeds + 1))
    entries: list[Entry] = []
    with closing(runner.map(_simulate_one, jobs, _Result, on_run)) as results:
        for (_, seed), (measures, failure, example) in results:
            if example:
                entries.append(Entry(variants[len(entries)], example, PackedMeasures(), []))
            entry = entries[-1]
            entry.measures.append(measures)
            if failure:
                entry.failures.append(f"{entry.variant.label}, seed {seed}: {failure}")
    return entries


def comparison_as_json(entries: Sequence[Entry]) -> dict[str, object]:
    return {"seeds": len(entries[0].measures), "policies": [entry.as_json() for entry in entries]}


class _Result(NamedTuple):
    measures: Measures
    failure: str | None
    example: Run | None


def _simulate_one(scenario: Scenario, seed: int) -> _Result:
    run = simulate(scenario, seed)
    return _Result(measure(run), run.failure, run if seed == 1 else None)
