"""Runs the study, and prints its table as Markdown."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Annotated, Literal

import typer

from amends.cli.experimenting import Cluster
from node.errors import exit_on_error
from studies.policies.runs import (
    CASES,
    CONGESTION,
    HEIGHTS,
    RIVALS,
    SEEDS,
    SIZES,
    Result,
    all_results,
    jobs,
)


def main(
    directory: Path,
    nodes: Annotated[list[int] | None, typer.Option(min=4)] = None,
    heights: Annotated[int, typer.Option(min=110)] = HEIGHTS,
    seeds: Annotated[int, typer.Option(min=2)] = SEEDS,
    engine: Annotated[Literal["fast", "full"], typer.Option()] = "fast",
    cluster: Cluster = None,
) -> None:
    sizes = nodes or SIZES
    results: dict[tuple[int, str, str], list[Result]] = defaultdict(list)
    with exit_on_error():
        for job, result in all_results(directory, [*jobs(sizes, heights, seeds, engine)], cluster):
            results[job.scenario.nodes, job.scenario.policy, job.case].append(result)

    titles = ["Validators", "Policy", *map(str.title, CASES), "Out within", "Back within"]
    print(f"| {' | '.join(titles)} |\n|{' --- |' * len(titles)}")
    for size, policy in product(sizes, RIVALS):
        wasted = [[each.wasted_rounds for each in results[size, policy, case]] for case in CASES]
        cells = " | ".join(f"{fmean(each):.1f} ± {stdev(each):.1f}" for each in wasted)
        _, out_after, back_after = map(max, zip(*results[size, policy, "crash"], strict=True))
        print(f"| {size} | `{policy}` | {cells} | {out_after} | {back_after} |")
    for size in sizes:
        backs = [each.back_after for each in results[size, RIVALS[0], CONGESTION]]
        print(
            f"{size} validators, {len(backs)} slowdowns; the latest back after", sorted(backs)[-3:]
        )


if __name__ == "__main__":
    typer.run(main)
