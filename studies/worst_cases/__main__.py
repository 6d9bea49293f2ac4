"""`tune` finds each policy's best settings; `attack` and `ambush` measure their worst cases."""

import tomllib
from pathlib import Path
from typing import Annotated

import tomli_w
import typer
from msgspec import convert, to_builtins

from amends.cli.experimenting import Cluster
from amends.experiments.runner import open_runner
from amends.reports.pictures import frontier_picture
from consensus.reputation.policies import POLICIES
from node.errors import exit_on_error
from studies.worst_cases.arena import Arena, Budget, Entrant
from studies.worst_cases.duel import duel
from studies.worst_cases.rows import show, show_flaky

TUNED_NODES = 7
SIZES = (4, 7, 16)
OURS = Entrant("restitution")

_TUNED = Path(__file__).with_name("tuned.toml")
_BLIND = 0.25  # a policy that loses this much to a plain attack is spared a search for worse
_FLAKY_SEEDS = 4

Policies = Annotated[list[str] | None, typer.Option()]
Count = Annotated[int, typer.Option(min=1)]

app = typer.Typer(add_completion=False)


@app.command()
def tune(
    directory: Path,
    policy: Policies = None,
    heights: Count = 3000,
    seeds: Count = 2,
    trials: Count = 40,
    cluster: Cluster = None,
) -> None:
    """Write frontier.png and tuned.toml."""
    frontiers, tuned = [], []
    with exit_on_error(), open_runner(cluster=cluster, out=directory) as runner:
        arena = Arena(TUNED_NODES, Budget(heights, seeds, trials, heights // 2), runner)
        for name in policy or POLICIES:
            findings, results = duel(name, arena)
            frontiers.append(findings)
            tuned += [each.entrant for each in results[1:]]
            for each in results:
                show(arena, each.entrant, "slow", each.attacks[0], str(each.entrant.settings))
                show(arena, each.entrant, "frame", each.framing)
            for point in findings.frontier:
                print("  frontier: {:.2%}, {:.2%}".format(*point.losses), point.settings)
    picture = frontier_picture({f"{TUNED_NODES} validators": frontiers})
    (directory / "frontier.png").write_bytes(picture)
    (directory / _TUNED.name).write_text(tomli_w.dumps({"entrant": to_builtins(tuned)}))


@app.command()
def attack(
    directory: Path,
    policy: Policies = None,
    version: Annotated[list[str] | None, typer.Option(help="Of the settings.")] = None,
    nodes: Annotated[list[int] | None, typer.Option(min=4)] = None,
    heights: Count = 10_000,
    seeds: Count = 3,
    trials: Count = 80,
    full_seeds: Annotated[int, typer.Option(min=0)] = 1,
    tuned: Path = _TUNED,
    cluster: Cluster = None,
) -> None:
    """Attack each policy at its defaults, and each baseline at its tuned settings too."""
    rivals = convert(tomllib.loads(tuned.read_text())["entrant"], list[Entrant])
    entrants = [*map(Entrant, POLICIES), *(each for each in rivals if each.policy != OURS.policy)]
    entrants = [each for each in entrants if not policy or each.policy in policy]
    entrants = [each for each in entrants if not version or each.version in version]
    budget = Budget(heights, seeds, trials, heights // 5)
    with exit_on_error(), open_runner(cluster=cluster, out=directory) as runner:
        for size in nodes or SIZES:
            arena = Arena(size, budget, runner)
            for entrant in entrants:
                _attack(arena, entrant, full_seeds)


@app.command()
def ambush(
    directory: Path,
    nodes: Annotated[list[int] | None, typer.Option(min=4)] = None,
    heights: Count = 10_000,
    seeds: Count = 2,
    cluster: Cluster = None,
) -> None:
    """Run the attacker that was written against `restitution`, on the full simulator."""
    with exit_on_error(), open_runner(cluster=cluster, out=directory) as runner:
        for size in nodes or SIZES:
            arena = Arena(size, Budget(heights, seeds, 0, 0), runner)
            show(arena, OURS, "slow", arena.ambush(OURS, seeds), "as an ambush")


def _attack(arena: Arena, entrant: Entrant, full_seeds: int) -> None:
    plain = arena.plain_attacks(entrant)
    is_blind = plain[0].mean.slowdown >= _BLIND
    if not is_blind or entrant.policy == "adaptive":  # the yardstick for flaky validators
        show_flaky(arena, entrant, _FLAKY_SEEDS)
    if is_blind:
        show(arena, entrant, "slow", plain[0])
        return
    attacks = sorted([*arena.attack(entrant), *plain], key=lambda each: -each.towards("slow"))
    show(arena, entrant, "slow", attacks[0])
    if entrant == OURS:
        attacks += [*arena.attack(entrant, "frame"), *arena.attack(entrant, "capture")]
    for goal in ("frame", "capture"):
        show(arena, entrant, goal, max(attacks, key=lambda each: each.towards(goal)))
    if full_seeds:
        show(arena, entrant, "slow", arena.confirm(entrant, attacks[0].plan, full_seeds))
        for plan in arena.reacting_plans() if entrant == OURS else ():
            show(arena, entrant, "slow", arena.confirm(entrant, plan, 1))


if __name__ == "__main__":
    app()
