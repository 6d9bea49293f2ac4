"""Prints each result as it comes, since the study takes hours."""

from collections.abc import Sequence
from statistics import fmean, stdev

from amends.experiments.attack.gauge import Measured
from amends.reports.attack_words import deeds
from studies.worst_cases.arena import Arena, Entrant


def show(arena: Arena, entrant: Entrant, goal: str, worst: Measured, *more: str) -> None:
    mean = worst.mean
    cells = [
        *(str(arena.nodes), entrant.policy, entrant.version, worst.engine, goal),
        f"slowdown {mean.slowdown:.2%} ± {100 * worst.spread('slow'):.2f}",
        f"honest out {mean.honest_excluded_share:.2%}, one {mean.most_excluded_share:.2%}",
        f"{mean.faulty_share / mean.power_share:.3f} times their share",
        *more,
        f"seeds 1 to {len(worst.seeds)}: {worst.failure or deeds(worst.plan)}",
    ]
    print(" | ".join(cells), flush=True)


def show_flaky(arena: Arena, entrant: Entrant, shares: Sequence[float]) -> None:
    spread = stdev(shares) if len(shares) > 1 else 0
    out = f"flaky out {fmean(shares):.2%} ± {100 * spread:.2f}"
    print(arena.nodes, entrant.policy, entrant.version, out, sep=" | ", flush=True)
