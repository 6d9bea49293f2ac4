"""One scenario under several policies or settings, each over several seeds."""

import pickle
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from amends.experiments.parallel import on_all_cores
from amends.shipping import pack
from consensus.errors import InputError
from consensus.user_code import Factory, providing
from devnet.record.run import Run
from devnet.scenario.blueprint import parse_assignments, with_settings
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate


class Measures(NamedTuple):
    wasted_rounds: float
    blocks_per_second: float
    honest_excluded_share: float
    fairness: float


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
    measures: list[Measures]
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


def variants(scenario: Scenario, policies: Sequence[str], sweep: str | None) -> list[Variant]:
    """Each policy, with each value of a sweep written as KEY=A,B,..."""
    settings: list[str | None] = [None]
    if sweep is not None:
        key, _, values = sweep.partition("=")
        settings = [f"{key}={value.strip()}" for value in values.split(",") if value.strip()]
        if not settings:
            raise InputError(f"--sweep {sweep!r} has no values; write it as in --sweep alpha=2,3,4")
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
    variants: Sequence[Variant],
    seeds: int,
    on_run: Callable[[], None],
    code: Mapping[str, Factory] | None = None,
) -> list[Entry]:
    """Seeds run from 1, so `amends sim --seed N` replays any one run."""
    jobs = [(variant, seed) for variant in variants for seed in range(1, seeds + 1)]
    entries: list[Entry] = []
    for (variant, seed), (measures, failure, example) in zip(
        jobs, on_all_cores(partial(_simulate_one, pack(code or {})), jobs), strict=True
    ):
        if example:
            entries.append(Entry(variant, example, [], []))
        entries[-1].measures.append(measures)
        if failure:
            entries[-1].failures.append(f"{variant.label}, seed {seed}: {failure}")
        on_run()
    return entries


def comparison_as_json(entries: Sequence[Entry]) -> dict[str, object]:
    return {"seeds": len(entries[0].measures), "policies": [entry.as_json() for entry in entries]}


def _simulate_one(code: bytes, job: tuple[Variant, int]) -> tuple[Measures, str | None, Run | None]:
    variant, seed = job
    with providing(pickle.loads(code)):
        run = simulate(variant.scenario, seed)
    return measure(run), run.failure, run if seed == 1 else None
