"""Runs the study, prints its rows as they come, and draws frontier.png."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from amends.cli.experimenting import Cluster
from amends.experiments.attack.gauge import Measured
from amends.experiments.runner import open_runner
from amends.reports.attack_words import deeds
from amends.reports.pictures import frontier_picture
from consensus.reputation.policies import POLICIES
from node.errors import exit_on_error
from studies.worst_cases.arena import Arena, Budget, Entrant
from studies.worst_cases.duel import Result, duel

TUNED_NODES = 7
OURS = Entrant("restitution")

_USUAL = Budget()
_BLIND = 0.45  # a policy that loses this much gains nothing from being spared a new search


def show(arena: Arena, entrant: Entrant, goal: str, worst: Measured, *more: str) -> None:
    mean = worst.mean
    cells = [
        *(str(arena.nodes), entrant.policy, entrant.version, worst.engine, goal),
        f"slowdown {mean.slowdown:.2%} ± {100 * worst.spread('slow'):.2f}",
        f"honest out {mean.honest_excluded_share:.2%}, one {mean.most_excluded_share:.2%}",
        f"{mean.faulty_share / mean.power_share:.3f} times their share",
        *more,
        f"{len(worst.seeds)} seeds: {worst.failure or deeds(worst.plan)}",
    ]
    print(" | ".join(cells), flush=True)


def show_result(arena: Arena, result: Result) -> None:
    flaky = f"flaky out {arena.flaky_share(result.entrant):.2%}"
    show(arena, result.entrant, "slow", result.attacks[0], flaky, str(result.entrant.settings))
    if result.framing.towards("frame"):
        show(arena, result.entrant, "frame", result.framing)


def at_another_size(arena: Arena, tuned: Result) -> Result:
    entrant, plans = tuned.entrant, [tuned.attacks[0].plan]
    if tuned.framing.towards("frame"):
        plans.append(tuned.framing.plan)
    attacks = arena.replay(entrant, [*dict.fromkeys(plans)])
    if tuned.slowdown < _BLIND:
        attacks += arena.attack(entrant)
    return Result(entrant, sorted(attacks, key=lambda each: -each.mean.slowdown))


def refute(arena: Arena, results: Sequence[Result], full_seeds: int) -> None:
    """Attack our own policy in every other way, and confirm the rows that the headline uses."""
    if any(each.entrant == OURS for each in results):
        for goal in ("frame", "capture"):
            show(arena, OURS, goal, arena.attack(OURS, goal)[0])
    for result in results if full_seeds else ():
        if result.slowdown < _BLIND:
            plan = result.attacks[0].plan
            show(arena, result.entrant, "slow", arena.confirm(result.entrant, plan, full_seeds))
        if result.entrant == OURS:
            for plan in arena.reacting_plans():
                show(arena, OURS, "slow", arena.confirm(OURS, plan, 1))


def main(
    directory: Path,
    policy: Annotated[list[str] | None, typer.Option()] = None,
    nodes: Annotated[list[int] | None, typer.Option(min=4)] = None,
    heights: Annotated[int, typer.Option(min=100)] = _USUAL.heights,
    seeds: Annotated[int, typer.Option(min=1)] = _USUAL.seeds,
    attack_trials: Annotated[int, typer.Option(min=1)] = _USUAL.attack_trials,
    tuning_trials: Annotated[int, typer.Option(min=1)] = _USUAL.tuning_trials,
    full_seeds: Annotated[int, typer.Option(min=0)] = 2,
    cluster: Cluster = None,
) -> None:
    budget = Budget(heights, seeds, attack_trials, tuning_trials)
    with exit_on_error(), open_runner(cluster=cluster, out=directory) as runner:
        arenas = {each: Arena(each, budget, runner) for each in (TUNED_NODES, *(nodes or (4, 16)))}
        frontiers, results = [], {TUNED_NODES: list[Result]()}
        for name in policy or POLICIES:
            findings, own = duel(name, arenas[TUNED_NODES])
            frontiers.append(findings)
            results[TUNED_NODES] += own
            for result in own:
                show_result(arenas[TUNED_NODES], result)
        picture = frontier_picture({f"{TUNED_NODES} validators": frontiers})
        (directory / "frontier.png").write_bytes(picture)
        # The headline is for our default, so our tuned settings go no further.
        carried = [
            each
            for each in results[TUNED_NODES]
            if each.entrant == OURS or each.entrant.policy != OURS.policy
        ]
        results[TUNED_NODES] = carried
        for size in sorted(arenas.keys() - {TUNED_NODES}):
            results[size] = []
            for tuned in carried:
                results[size].append(at_another_size(arenas[size], tuned))
                show_result(arenas[size], results[size][-1])
        for size in sorted(arenas):
            refute(arenas[size], results[size], full_seeds)


if __name__ == "__main__":
    typer.run(main)
