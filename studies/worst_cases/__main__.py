"""`tune` finds each policy's best settings; the other commands measure their worst cases."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import tomli_w
import typer
from msgspec import convert, to_builtins

from amends.cli.experimenting import Cluster
from amends.cli.options import Set
from amends.experiments.attack.gauge import GOALS
from amends.experiments.runner import open_runner
from amends.reports.pictures import frontier_picture
from consensus.reputation.policies import POLICIES
from devnet.scenario.blueprint import parse_assignments
from node.errors import exit_on_error
from studies.worst_cases.arena import PLAIN, READING, Arena, Budget, Entrant
from studies.worst_cases.duel import duel
from studies.worst_cases.rows import show, show_flaky

TUNED_NODES = 7
SIZES = (4, 7, 16)
HEIGHTS = 10_000
OURS = Entrant("restitution")

_TUNED = Path(__file__).with_name("tuned.toml")
_BLIND = 0.25  # a policy that loses this much to a plain attack is spared a search for worse

Policies = Annotated[list[str] | None, typer.Option()]
Versions = Annotated[list[str] | None, typer.Option(help="Of the settings.")]
Sizes = Annotated[list[int] | None, typer.Option(min=4)]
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
    with open_runner(cluster=cluster, out=directory) as runner:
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
    version: Versions = None,
    nodes: Sizes = None,
    heights: Count = HEIGHTS,
    seeds: Count = 3,
    trials: Count = 80,
    full_seeds: Annotated[int, typer.Option(min=0)] = 1,
    tuned: Path = _TUNED,
    cluster: Cluster = None,
) -> None:
    """Attack each policy at its defaults, and each baseline at its tuned settings too."""
    for arena in _arenas(directory, nodes, Budget(heights, seeds, trials, heights // 5), cluster):
        for entrant in _entrants(tuned, policy, version):
            _attack(arena, entrant, full_seeds)


@app.command()
def ambush(
    directory: Path,
    nodes: Sizes = None,
    heights: Count = HEIGHTS,
    seeds: Count = 2,
    cluster: Cluster = None,
) -> None:
    """Run the attacker that was written against `restitution`, on the full simulator."""
    for arena in _arenas(directory, nodes, Budget(heights, seeds), cluster):
        show(arena, OURS, "slow", arena.ambush(OURS, seeds), "as an ambush")


@app.command()
def flaky(
    directory: Path,
    policy: Policies = None,
    version: Versions = None,
    nodes: Sizes = None,
    heights: Count = HEIGHTS,
    seeds: Count = 16,
    few: Annotated[bool, typer.Option(help="Only f validators are flaky, and not all.")] = False,
    settings: Set = None,
    tuned: Path = _TUNED,
    cluster: Cluster = None,
) -> None:
    """Measure the time that slightly flaky validators are out."""
    for arena in _arenas(directory, nodes, Budget(heights, seeds), cluster):
        for entrant in _entrants(tuned, policy, version):
            own = replace(entrant, settings=entrant.settings | parse_assignments(settings))
            show_flaky(arena, own, arena.flaky_shares(own, seeds, are_few=few))


def _arenas(
    directory: Path, sizes: list[int] | None, budget: Budget, cluster: str | None
) -> Iterator[Arena]:
    with open_runner(cluster=cluster, out=directory) as runner:
        for size in sizes or SIZES:
            yield Arena(size, budget, runner)


def _entrants(tuned: Path, policies: list[str] | None, versions: list[str] | None) -> list[Entrant]:
    rivals = convert(tomllib.loads(tuned.read_text())["entrant"], list[Entrant])
    entrants = [*map(Entrant, POLICIES), *(each for each in rivals if each.policy != OURS.policy)]
    entrants = [each for each in entrants if not policies or each.policy in policies]
    return [each for each in entrants if not versions or each.version in versions]


def _attack(arena: Arena, entrant: Entrant, full_seeds: int) -> None:
    """A weaker attack on a baseline flatters it, and so we save time there and never on ours."""
    attacks = [arena.worst_of(entrant, PLAIN)]
    if attacks[0].mean.slowdown >= _BLIND:
        show(arena, entrant, "slow", attacks[0])
        return
    goals = GOALS if entrant == OURS else ["slow"]
    attacks += [each for goal in goals for each in arena.attack(entrant, goal)]
    if entrant != OURS and arena.nodes != TUNED_NODES:
        attacks.append(arena.worst_of(entrant, READING))
    worst = {goal: max(attacks, key=lambda each: each.towards(goal)) for goal in GOALS}
    for goal, measured in worst.items():
        show(arena, entrant, goal, measured)
    if full_seeds:
        show(arena, entrant, "slow", arena.confirm(entrant, worst["slow"].plan, full_seeds))
        for plan in arena.reacting_plans():
            show(arena, entrant, "slow", arena.confirm(entrant, plan, 1))


if __name__ == "__main__":
    with exit_on_error():
        app()
