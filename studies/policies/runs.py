"""The study's runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rich.progress import track

from amends.experiments.comparison import Measures, measure
from amends.experiments.runner import open_runner
from consensus.power import Powers
from devnet.faults.fault import Fault
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on
from node.errors import Failure

SIZES = (4, 7, 16)
CASES = ("crash", "withhold", "flap", "flaky")
RIVALS = ("adaptive", "aptos")
OTHERS = ("paper", "cosmos", "round-robin")  # far behind, so one size will do
HEIGHTS, SEEDS = 3000, 10


class Job(NamedTuple):
    nodes: int
    case: str
    policy: str
    seed: int
    heights: int
    engine: str

    @property
    def faulty_from(self) -> int:
        return self.heights // 3

    @property
    def crashed_until(self) -> int:
        return 2 * self.heights // 3


class Result(NamedTuple):
    job: Job
    measures: Measures
    last_exclusions: list[tuple[int, int | None]]  # of the faulty validators


def scenario(job: Job) -> Scenario:
    names = tuple(f"node{index}" for index in range(job.nodes))
    faulty, start = names[-Powers([1] * job.nodes).most_faulty :], job.faulty_from
    faults = {
        "crash": Fault(kind="crash", nodes=faulty, start=start, until=job.crashed_until),
        "withhold": Fault(kind="withhold", nodes=faulty, start=start),
        "flap": Fault(kind="flap", nodes=faulty, start=start, settings={"period": 40}),
        "flaky": Fault(
            kind="flaky", nodes=names, settings={"probability": 0.05, "proposal_probability": 0.01}
        ),
    }
    return Scenario(
        nodes=job.nodes, heights=job.heights, policy=job.policy, faults=(faults[job.case],)
    )


def all_results(
    out: Path, sizes: Sequence[int], heights: int, seeds: int, engine: str, cluster: str | None
) -> list[Result]:
    jobs = [
        Job(nodes, case, policy, seed, heights, engine)
        for nodes in sizes
        for seed in range(1, seeds + 1)
        for case in CASES
        for policy in (*RIVALS, *OTHERS)
        if policy in RIVALS or nodes == 7
    ]
    with open_runner(cluster=cluster, out=out) as runner:
        results = runner.map(run_job, jobs, Result)
        return [result for _, result in track(results, "Simulating", total=len(jobs))]


def run_job(nodes: int, case: str, policy: str, seed: int, heights: int, engine: str) -> Result:
    job = Job(nodes, case, policy, seed, heights, engine)
    run = run_on(engine, scenario(job), seed)
    if run.failure:
        raise Failure(f"{job}: {run.failure}")
    faulty = run.summary().validators[-run.scenario.powers.most_faulty :]
    return Result(job, measure(run), [each.excluded[-1] for each in faulty if each.excluded])
