"""The study's runs. Each result is appended to a file, so an interrupted study goes on."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec
from rich.progress import track

from amends.experiments.comparison import Measures, measure
from amends.experiments.parallel import on_all_cores
from consensus.genesis import tolerated_faults
from devnet.faults.fault import Fault
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate

SIZES = (4, 7, 16)
CASES = ("crash", "withhold", "flap", "flaky")
RIVALS = ("adaptive", "aptos")
OTHERS = ("paper", "cosmos", "round-robin")  # far behind, so one size and two seeds will do
HEIGHTS, FAULTY_FROM, CRASHED_UNTIL = 3000, 1000, 2000


class Job(NamedTuple):
    nodes: int
    case: str
    policy: str
    seed: int


class Result(msgspec.Struct):
    job: Job
    measures: Measures
    last_exclusions: list[tuple[int, int | None]]  # of the faulty validators


def scenario(nodes: int, case: str, policy: str) -> Scenario:
    names = tuple(f"node{index}" for index in range(nodes))
    faulty = names[-tolerated_faults(nodes) :]
    faults = {
        "crash": Fault(kind="crash", nodes=faulty, start=FAULTY_FROM, until=CRASHED_UNTIL),
        "withhold": Fault(kind="withhold", nodes=faulty, start=FAULTY_FROM),
        "flap": Fault(kind="flap", nodes=faulty, start=FAULTY_FROM, settings={"period": 40}),
        "flaky": Fault(
            kind="flaky", nodes=names, settings={"probability": 0.05, "proposal_probability": 0.01}
        ),
    }
    return Scenario(nodes=nodes, heights=HEIGHTS, policy=policy, faults=(faults[case],))


def all_results(log: Path, sizes: Sequence[int]) -> list[Result]:
    jobs = [
        Job(nodes, case, policy, seed)
        for nodes in sizes
        for seed in range(1, 11)
        for case in CASES
        for policy in (*RIVALS, *OTHERS)
        if policy in RIVALS or (nodes == 7 and seed <= 2)
    ]
    lines = log.read_bytes().splitlines() if log.exists() else []
    results = [msgspec.json.decode(line, type=Result) for line in lines]
    done = {result.job for result in results}
    todo = [job for job in jobs if job not in done]
    with log.open("ab", buffering=0) as file:
        for result in track(on_all_cores(run_job, todo), "Simulating", total=len(todo)):
            file.write(msgspec.json.encode(result) + b"\n")
            results.append(result)
    return [result for result in results if result.job.nodes in sizes]


def run_job(job: Job) -> Result:
    run = simulate(scenario(job.nodes, job.case, job.policy), job.seed)
    if run.failure:
        raise RuntimeError(f"{job}: {run.failure}")
    faulty = run.summary().validators[-tolerated_faults(job.nodes) :]
    return Result(job, measure(run), [each.excluded[-1] for each in faulty if each.excluded])
