"""Runs the study, prints its tables as Markdown, and draws comparison.png."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer
from matplotlib.figure import Figure

from amends.cli.experimenting import Cluster
from node.errors import exit_on_error
from studies.policies.runs import (
    CASES,
    HEIGHTS,
    OTHERS,
    RIVALS,
    SEEDS,
    SIZES,
    Result,
    all_results,
)

_TITLES = {
    "crash": "Crash: wasted rounds",
    "withhold": "Withhold: wasted rounds",
    "flap": "Flap: wasted rounds",
    "flaky": "Flaky: % of time excluded",
}


def figure_of(results: Sequence[Result], nodes: int, case: str, policy: str) -> tuple[float, float]:
    """The mean and the standard deviation over the seeds."""
    values = [
        100 * each.measures.honest_excluded_share
        if case == "flaky"
        else each.measures.wasted_rounds
        for each in results
        if each.job[:3] == (nodes, case, policy)
    ]
    return statistics.fmean(values), statistics.stdev(values)


def print_tables(results: Sequence[Result], sizes: Sequence[int]) -> None:
    print(f"| Nodes | Policy | {' | '.join(_TITLES.values())} |\n|{' --- |' * 6}")
    for nodes in sizes:
        for policy in RIVALS + (OTHERS if nodes == 7 else ()):
            figures = (figure_of(results, nodes, case, policy) for case in CASES)
            cells = " | ".join(f"{mean:.1f} ± {deviation:.1f}" for mean, deviation in figures)
            print(f"| {nodes} | `{policy}` | {cells} |")
    adaptive = [each for each in results if each.job.policy == "adaptive"]
    crashes = [
        (out - each.job.faulty_from, (back or 10**6) - each.job.crashed_until)
        for each in adaptive
        if each.job.case == "crash"
        for out, back in each.last_exclusions
    ]
    print("\nUnder adaptive, the worst over all runs:")
    print("heights until a crashed node is out:", max(out for out, _ in crashes))
    print("heights until it is back:", max(back for _, back in crashes))
    for case in CASES:
        fairness = min(each.measures.fairness for each in adaptive if each.job.case == case)
        print(f"fairness, {case}: {fairness:.4f}")


def draw(results: Sequence[Result], sizes: Sequence[int], path: Path) -> None:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for position, case in enumerate(CASES, start=1):
        axes = figure.add_subplot(1, len(CASES), position)
        for policy, shift, colour in zip(RIVALS, (-0.2, 0.2), ("#0b64b4", "#e9b44c"), strict=True):
            means, deviations = zip(
                *(figure_of(results, n, case, policy) for n in sizes), strict=True
            )
            places = [place + shift for place in range(len(sizes))]
            bars = axes.bar(places, means, 0.38, yerr=deviations, color=colour, label=policy)
            axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=9)
        axes.set_title(_TITLES[case], loc="left", fontsize=11)
        axes.set_xticks(range(len(sizes)), [f"{nodes} nodes" for nodes in sizes])
        axes.margins(y=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


def main(
    directory: Path,
    nodes: Annotated[list[int] | None, typer.Option(min=4)] = None,
    heights: Annotated[int, typer.Option(min=90)] = HEIGHTS,
    seeds: Annotated[int, typer.Option(min=2)] = SEEDS,
    engine: Annotated[Literal["fast", "full"], typer.Option()] = "fast",
    cluster: Cluster = None,
) -> None:
    sizes = nodes or SIZES
    with exit_on_error():
        results = all_results(directory, sizes, heights, seeds, engine, cluster)
    print_tables(results, sizes)
    draw(results, sizes, directory / "comparison.png")


if __name__ == "__main__":
    typer.run(main)
