"""Holds the fast engine against the full simulator, for the tables of docs/fast-engine.md."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from amends.inputs import read_inputs
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import check_engine, run_on
from node.errors import exit_on_error

Table = dict[str, Any]

RATE_TOLERANCE = 0.03
LATENCY_TOLERANCE = 0.10
_FAST_RUNS_PER_FULL = 10  # they are cheap, and so their luck need not blur the comparison
_REGIONS = ("eu-west-1", "us-east-2", "ap-northeast-1", "eu-central-1", "sa-east-1")
_NEAR = {"delay": "20ms", "jitter": "5ms"}
_FAR = {"latency": "aws", "jitter": "3ms"}


def _spread_out(*powers: int) -> list[Table]:
    return [
        {"name": f"node{index}", "power": power, "region": _REGIONS[index % len(_REGIONS)]}
        for index, power in enumerate(powers)
    ]


def _fault(kind: str, *nodes: int, start: int = 1, **settings: object) -> Table:
    return {"kind": kind, "nodes": [f"node{each}" for each in nodes], "from": start, **settings}


def _case(policy: str, *faults: Table, **keys: object) -> Table:
    usual = {"heights": 250, "network": _NEAR, "load": {"rate": 40}}
    return {**usual, "policy": policy, "fault": faults, **keys}


_SEVEN = _spread_out(9, 7, 5, 4, 3, 2, 1)
CASES: dict[str, Table] = {
    "No interval, wide jitter": _case(
        "adaptive", nodes=7, block_interval="0ms", network={"delay": "30ms", "jitter": "30ms"}
    ),
    "16 unequal, in five regions": _case(
        "aptos", validator=_spread_out(*range(20, 4, -1)), network=_FAR, heights=100
    ),
    "`crash` of the largest": _case(
        "round-robin", _fault("crash", 0, start=50, until=150), validator=_SEVEN, network=_FAR
    ),
    "`freeze` of half": _case("paper", _fault("freeze", 2, 3, start=40, **{"for": "8s"})),
    "`outages`": _case(
        "adaptive",
        {"kind": "outages", "down": {"node1": "5s for 20s", "node4": "15s for 4s, 40s for 9s"}},
        validator=_SEVEN,
        network=_FAR,
    ),
    "`mute`": _case("cosmos", _fault("mute", 3, start=30, until=130)),
    "`flap`": _case("round-robin", _fault("flap", 5, 6, period=10), nodes=7),
    "`withhold`, every third turn": _case("aptos", _fault("withhold", 1, every=3), nodes=7),
    "`late`, at the timeout's edge": _case(
        "round-robin", _fault("late", 1, 2, delay="1050ms"), validator=_SEVEN, network=_FAR
    ),
    "`flaky`": _case("adaptive", _fault("flaky", *range(7), probability=0.05), nodes=7),
    "`slow`, in and out": _case(
        "adaptive",
        _fault("slow", 5, delay="400ms", direction="in"),
        _fault("slow", 6, delay="700ms", direction="out"),
        nodes=7,
    ),
    "`slow` spell for all": _case(
        "adaptive", _fault("slow", 0, 1, 2, 3, start=50, delay="600ms", **{"for": "60s"})
    ),
    "`empty`, `script`, `skew`": _case(
        "paper",
        _fault("empty", 0),
        _fault("script", 1, outcomes="1101001" * 20),
        _fault("skew", 2, offset="-3s"),
    ),
    "Full blocks": _case(
        "round-robin", _fault("withhold", 3, every=4), load={"rate": 95, "size": 65536}, heights=80
    ),
    "Overflowing mempools": _case("adaptive", load={"rate": 250, "size": 65536}, heights=80),
}
_HUNDRED = _case(
    "adaptive", validator=_spread_out(*range(110, 10, -1)), network=_FAR, load={"rate": 200}
)


@dataclass(frozen=True)
class Figure:
    """One measure on both engines, with a value for each seed."""

    full: Sequence[float]
    fast: Sequence[float]

    @property
    def error(self) -> float:
        return statistics.fmean(self.fast) / statistics.fmean(self.full) - 1

    @property
    def spread(self) -> float:
        """The full simulator's standard deviation, as a share of its mean."""
        return statistics.stdev(self.full) / statistics.fmean(self.full)

    def agrees(self, tolerance: float) -> bool:
        return abs(self.error) <= max(tolerance, self.spread)

    def means(self, form: str) -> str:
        return f"{statistics.fmean(self.full):{form}} / {statistics.fmean(self.fast):{form}}"

    def judged(self, form: str, tolerance: float) -> str:
        if not all([*self.full, *self.fast]):  # with no load, or no block
            return "– | –"
        verdict = "" if self.agrees(tolerance) else " **misses**"
        return f"{self.means(form)} | {self.error:+.1%} (±{self.spread:.1%}){verdict}"


_MEASURES: dict[str, Callable[[Run], float]] = {
    "rate": lambda run: run.history.height / run.seconds,
    "p99": lambda run: run.latency_ms().p99 or 0,
    "failed_rounds": lambda run: run.history.failed_rounds,
    "exclusions": lambda run: len(run.history.exclusions),
}


def figures_of(scenario: Scenario, seeds: range) -> dict[str, Figure]:
    check_engine("fast", scenario)
    full = [run_on("full", scenario, seed) for seed in seeds]
    more_seeds = range(seeds.start, seeds.start + _FAST_RUNS_PER_FULL * len(seeds))
    fast = [run_on("fast", scenario, seed) for seed in more_seeds]
    return {
        name: Figure([*map(measure, full)], [*map(measure, fast)])
        for name, measure in _MEASURES.items()
    }


def print_agreement(cases: dict[str, Table | str], seeds: range) -> None:
    print("| Scenario | Policy | Blocks a second | Error | p99 latency, ms | Error |", end=" ")
    print(f"Failed rounds | Exclusions |\n|{' --- |' * 8}")
    for name, source in cases.items():
        scenario = read_inputs(source).scenario
        figures = figures_of(scenario, seeds)
        cells = (
            f"{name} | `{scenario.policy}`",
            figures["rate"].judged(".2f", RATE_TOLERANCE),
            figures["p99"].judged(",.0f", LATENCY_TOLERANCE),
            figures["failed_rounds"].means(".1f"),
            figures["exclusions"].means(".1f"),
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def print_speed() -> None:
    print(f"\n| Validators | Engine | Heights | CPU time a height, ms | Speed |\n|{' --- |' * 5}")
    small = _case("adaptive", nodes=7, load=None)
    for table, full_heights in ((small, 500), (_HUNDRED, 15)):
        scenario, costs_ms = read_inputs(table).scenario, []
        for engine, heights in (("full", full_heights), ("fast", 2000), ("fast", 20_000)):
            began = time.process_time()
            run_on(engine, replace(scenario, heights=heights), 1)
            costs_ms.append(1000 * (time.process_time() - began) / heights)
            cells = f"{heights:,} | {costs_ms[-1]:.2f} | {costs_ms[0] / costs_ms[-1]:,.0f}×"
            print(f"| {scenario.nodes} | {engine} | {cells} |", flush=True)


def main(
    scenarios: Annotated[list[str] | None, typer.Argument(help="In place of the usual.")] = None,
    seeds: Annotated[int, typer.Option(min=2)] = 3,
    first_seed: Annotated[int, typer.Option(min=0)] = 1,
) -> None:
    with exit_on_error():
        cases: dict[str, Table | str] = {name: name for name in scenarios or ()} or {**CASES}
        print_agreement(cases, range(first_seed, first_seed + seeds))
        if not scenarios:
            print_speed()


if __name__ == "__main__":
    typer.run(main)
