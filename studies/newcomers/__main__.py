"""Runs the study, and prints its tables as Markdown."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Annotated

import typer

from amends.cli.experimenting import Cluster
from amends.experiments.runner import Runner, open_runner
from consensus.reputation.policies import POLICIES
from node.errors import exit_on_error
from studies.newcomers import honest
from studies.newcomers.attackers import (
    HIDDEN_LOCK,
    NODES,
    TACTICS,
    Attack,
    Cost,
    Habit,
    costs,
    worst,
)

Row = Sequence[str]

_PRICED = Habit(100)
_HABITS = {
    "Keeps its key": Habit(),
    "Leaves and returns": Habit(20, away=2),
    "Fresh key every 500 heights": Habit(500),
    "Every 100": _PRICED,
    "Every 20": Habit(20),
}
_SAMPLED = ("restitution", "adaptive", "aptos")
_SAMPLED_HABIT = Habit(20)
_SAMPLED_PART = 0.1  # of the heights
_JOININGS_A_SEED = 10


def main(
    directory: Path,
    policy: Annotated[list[str] | None, typer.Option()] = None,
    heights: Annotated[int, typer.Option(min=300, max=2400)] = 2000,  # more would need more names
    seeds: Annotated[int, typer.Option(min=2)] = 3,
    cluster: Cluster = None,
) -> None:
    policies, chosen = policy or [*POLICIES], range(1, seeds + 1)
    with exit_on_error(), open_runner(cluster=cluster, out=directory) as runner:
        _print(_attackers(runner, policies, heights, chosen))
        _print(_honest(runner, policies, seeds))
        _print(_sample(runner, [each for each in policies if each in _SAMPLED], heights, chosen))


def _attackers(runner: Runner, policies: Row, heights: int, seeds: range) -> Iterator[Row]:
    yield ["Policy", *_HABITS, "Seconds a key", "Tactics"]
    names = {plan: name for name, plan in TACTICS.items()}
    for policy in policies:
        attacks = [worst(runner, policy, habit, heights) for habit in _HABITS.values()]
        found = {each.habit: costs(runner, each, heights, seeds) for each in attacks}
        kept, fresh = (fmean(c.lost_seconds for c in found[each]) for each in (Habit(), _PRICED))
        price = (fresh - kept) / (len(_PRICED.changes(heights)[0]) // 2)
        tactics = "; ".join(names[each.plan] for each in attacks)
        yield [f"`{policy}`", *map(_slowdown, found.values()), f"{price:.1f}", tactics]


def _honest(runner: Runner, policies: Row, seeds: int) -> Iterator[Row]:
    yield [
        *("Policy", "First block, mean", "Longest", "Blocks against its due", "Heights out"),
        *("Out for one missed turn", "The same for a first validator"),
    ]
    for policy in policies:
        joinings = honest.joining_heights(_JOININGS_A_SEED * seeds)
        jobs = [(policy, at, seed) for seed, at in enumerate(joinings, start=1)]
        welcomes = [each for _, each in runner.map(honest.welcome, jobs, honest.Welcome)]
        waits, shares, outs = zip(*welcomes, strict=True)
        cells = [
            f"{fmean(waits):.1f}",
            str(max(waits)),
            f"{fmean(shares):.0%}",
            f"{fmean(outs):.0f}",
        ]
        for validator in (NODES, 0):
            few = [(*job, validator) for job in jobs[:: _JOININGS_A_SEED // 2]]
            slips = runner.map(honest.heights_out_for_a_slip, few, int)
            cells.append(f"{fmean(out for _, out in slips):.0f}")
        yield [f"`{policy}`", *cells]


def _sample(runner: Runner, policies: Row, heights: int, seeds: range) -> Iterator[Row]:
    yield ["Policy", "Tactic", "Full simulator", "Fast engine"]
    short, many = int(_SAMPLED_PART * heights), range(1, 4 * len(seeds) + 1)
    names = {plan: name for name, plan in TACTICS.items()}
    for policy in policies:
        attack = worst(runner, policy, _SAMPLED_HABIT, heights)
        full, fast = costs(runner, attack, short, seeds, "full"), costs(runner, attack, short, many)
        yield [f"`{policy}`", names[attack.plan], _slowdown(full), _slowdown(fast)]
    if _SAMPLED[0] in policies:
        locked = costs(
            runner, Attack(_SAMPLED[0], _SAMPLED_HABIT, HIDDEN_LOCK), short, seeds, "full"
        )
        yield [f"`{_SAMPLED[0]}`", "`hidden-lock`", _slowdown(locked), ""]


def _slowdown(by_seed: Sequence[Cost]) -> str:
    slowdowns = [each.slowdown for each in by_seed]
    return f"{fmean(slowdowns):.1%} ± {100 * stdev(slowdowns):.1f}"


def _print(rows: Iterator[Row]) -> None:
    titles = next(rows)
    print(f"\n| {' | '.join(titles)} |\n|{' --- |' * len(titles)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
