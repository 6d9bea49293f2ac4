"""One scenario under several policies or settings, each over several seeds."""

import math
import statistics
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from amends.experiments.lineup import Contender
from amends.experiments.slowdown import block_rate, slowdown
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on

if TYPE_CHECKING:  # every report imports this module, and needs no runner
    from amends.experiments.runner import Runner


class Measures(NamedTuple):
    """In the order of runs.csv. None is what a run cannot tell, as a latency without a load."""

    wasted_rounds: int
    blocks_per_second: float
    honest_excluded_share: float
    fairness: float
    failed_rounds: int
    block_time_mean_ms: float | None
    block_time_p50_ms: int | None
    block_time_p99_ms: int | None
    transactions_sent: int | None
    transactions_committed: int | None
    latency_p50_ms: int | None
    latency_p90_ms: int | None
    latency_p99_ms: int | None
    slowdown: float | None = None


# Where JSON has the measures that a run's summary groups.
_BLOCK_TIME = {f"block_time_{key}_ms": ("block_time_ms", key) for key in ("mean", "p50", "p99")}
_OF_A_LOAD = {
    **{f"transactions_{key}": ("transactions", key) for key in ("sent", "committed")},
    **{f"latency_{key}_ms": ("latency_ms", key) for key in ("p50", "p90", "p99")},
}


class PackedMeasures:
    """Those of each seed, which runs.csv needs, at eight bytes a figure."""

    _ROW = struct.Struct(f"{len(Measures._fields)}d")
    _TYPES = tuple((*get_args(each), each)[0] for each in Measures.__annotations__.values())

    def __init__(self) -> None:
        self._rows = bytearray()

    def append(self, measures: Measures) -> None:
        self._rows += self._ROW.pack(*(math.nan if each is None else each for each in measures))

    def __len__(self) -> int:
        return len(self._rows) // self._ROW.size

    def __iter__(self) -> Iterator[Measures]:
        for row in self._ROW.iter_unpack(self._rows):
            typed = zip(self._TYPES, row, strict=True)
            yield Measures._make(None if math.isnan(n) else kind(n) for kind, n in typed)

    def column(self, name: str) -> list[float]:
        """Without the seeds that cannot tell."""
        index = Measures._fields.index(name)
        figures = (row[index] for row in self._ROW.iter_unpack(self._rows))
        return [self._TYPES[index](each) for each in figures if not math.isnan(each)]


def measure(run: Run) -> Measures:
    """All but the slowdown, which takes a second run."""
    block_time, latency, load = run.block_time_ms(), run.latency_ms(), run.latencies
    return Measures(
        wasted_rounds=run.history.wasted_rounds,
        blocks_per_second=block_rate(run),
        honest_excluded_share=run.honest_excluded_share(),
        fairness=run.fairness(),
        failed_rounds=run.history.failed_rounds,
        block_time_mean_ms=block_time.mean,
        block_time_p50_ms=block_time.p50,
        block_time_p99_ms=block_time.p99,
        transactions_sent=load.sent if load else None,
        transactions_committed=load.committed if load else None,
        latency_p50_ms=latency.p50,
        latency_p90_ms=latency.p90,
        latency_p99_ms=latency.p99,
    )


@dataclass
class Entry:
    contender: Contender
    example: Run  # of the first seed
    measures: PackedMeasures
    failures: list[str]

    @property
    def name(self) -> str:
        return self.contender.name

    def mean(self, name: str) -> float | None:
        values = self.measures.column(name)
        return statistics.fmean(values) if values else None

    def deviation(self, name: str) -> float:
        values = self.measures.column(name)
        return statistics.stdev(values) if len(values) > 1 else 0.0

    def as_json(self) -> dict[str, object]:
        return {
            "name": self.name,
            "policy": self.contender.scenario.policy,
            "setting": self.contender.setting,
            **self.origin(),
            **self._grouped(self.mean),
            "spread": self._grouped(self._spread),
            "failures": self.failures,
        }

    def origin(self) -> dict[str, str]:
        return {"release": version("amends"), "engine": self.example.engine}

    def _spread(self, name: str) -> dict[str, float] | None:
        if not (values := self.measures.column(name)):
            return None
        return {"stdev": self.deviation(name), "min": min(values), "max": max(values)}

    def _grouped(self, figure: Callable[[str], object]) -> dict[str, object]:
        table: dict[str, Any] = {}
        for name in Measures._fields:
            if name in _OF_A_LOAD and not self.contender.scenario.load:
                continue
            if place := _BLOCK_TIME.get(name) or _OF_A_LOAD.get(name):
                table.setdefault(place[0], {})[place[1]] = figure(name)
            else:
                table[name] = figure(name)
        return table


def compare(
    contenders: Sequence[Contender],
    seeds: int,
    engine: str,
    runner: "Runner",
    on_run: Callable[[], None],
) -> list[Entry]:
    """Seeds run from 1, so `amends sim --seed N` replays any one run."""
    runner.check(_simulate_one, [(each.scenario,) for each in contenders])
    jobs = ((each.scenario, seed, engine) for each in contenders for seed in range(1, seeds + 1))
    entries: list[Entry] = []
    with closing(runner.map(_simulate_one, jobs, _Result, on_run)) as results:
        for (_, seed, _), (measures, failure, example) in results:
            if example:
                entries.append(Entry(contenders[len(entries)], example, PackedMeasures(), []))
            entry = entries[-1]
            entry.measures.append(measures)
            if failure:
                entry.failures.append(f"{entry.name}, seed {seed}: {failure}")
    return entries


def comparison_as_json(entries: Sequence[Entry]) -> dict[str, object]:
    return {
        **entries[0].origin(),
        "seeds": len(entries[0].measures),
        "policies": [entry.as_json() for entry in entries],
    }


class _Result(NamedTuple):
    measures: Measures
    failure: str | None
    example: Run | None


def _simulate_one(scenario: Scenario, seed: int, engine: str) -> _Result:
    run = run_on(engine, scenario, seed)
    measures = measure(run)._replace(slowdown=slowdown(run))
    return _Result(measures, run.failure, run if seed == 1 else None)
