"""The study's runs."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from rich.progress import track

from amends.experiments.runner import open_runner
from consensus.power import Powers
from devnet.faults.fault import Fault
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on
from node.errors import Failure

SIZES = (4, 7, 16)
CASES = ("crash", "withhold", "flap")
RIVALS = ("restitution", "adaptive", "aptos")
HEIGHTS, SEEDS = 3000, 5
CONGESTION = "congestion"
NEVER = 10**6  # heights, for one that is not back when the run ends

_ADDED_MS = (80, 150, 280, 350, 420, 500, 800, 2000)  # at each node, in and out
_SECONDS = (2, 5, 15, 40, 180, 900)
_CALM_HEIGHTS = 50


class Job(NamedTuple):
    case: str
    scenario: Scenario
    seed: int
    engine: str


class Result(NamedTuple):
    wasted_rounds: int
    out_after: int  # heights from the fault's start, until the last to go out had done so
    back_after: int  # heights from its end, until the last was back


def jobs(sizes: Sequence[int], heights: int, seeds: int, engine: str) -> Iterator[Job]:
    for nodes, seed in product(sizes, range(1, seeds + 1)):
        names = tuple(f"node{index}" for index in range(nodes))
        faulty, start = names[-Powers([1] * nodes).most_faulty :], heights // 3
        faults = (
            Fault(kind="crash", nodes=faulty, start=start, until=2 * start),
            Fault(kind="withhold", nodes=faulty, start=start),
            Fault(kind="flap", nodes=faulty, start=start, settings={"period": 40}),
        )
        for fault, policy in product(faults, RIVALS):
            yield Job(fault.kind, _scenario(nodes, heights, policy, fault), seed, engine)
        for added_ms, seconds in product(_ADDED_MS, _SECONDS):
            settings = {"delay": f"{added_ms}ms"}
            slow = Fault(
                kind="slow",
                nodes=names,
                start=_CALM_HEIGHTS,
                duration=f"{seconds}s",
                settings=settings,
            )
            # A height takes three steps, and each is held up twice.
            length = 2 * _CALM_HEIGHTS + 1000 * seconds // (6 * added_ms)
            if length <= heights:
                yield Job(CONGESTION, _scenario(nodes, length, RIVALS[0], slow), seed, engine)


def all_results(out: Path, planned: Sequence[Job], cluster: str | None) -> list[tuple[Job, Result]]:
    with open_runner(cluster=cluster, out=out) as runner:
        return [*track(runner.map(run_job, planned, Result), "Simulating", total=len(planned))]


def run_job(case: str, scenario: Scenario, seed: int, engine: str) -> Result:
    run = run_on(engine, scenario, seed)
    if run.failure:
        raise Failure(f"{case} under {scenario.policy}, seed {seed}: {run.failure}")
    span, exclusions = run.spans[0], run.history.exclusions  # all its nodes have the same
    outs = [each.out_height - (span.first_height or 0) for each in exclusions]
    backs = [(each.back_height or NEVER) - (span.end_height or 0) for each in exclusions]
    return Result(run.history.wasted_rounds, max(outs, default=NEVER), max(backs, default=0))


def _scenario(nodes: int, heights: int, policy: str, fault: Fault) -> Scenario:
    network = Network(delay="20ms")
    return Scenario(nodes=nodes, heights=heights, policy=policy, network=network, faults=(fault,))
