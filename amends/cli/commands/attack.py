"""amends attack"""

from pathlib import Path
from typing import Annotated

from typer import Option

from amends.api import attacking
from amends.cli import options
from amends.cli.experimenting import Cluster, tell_reuse
from amends.cli.printing import print_json, print_table, progress_bar, say
from amends.cli.scenario_runs import settings_of, tell
from amends.experiments.optimiser import MAX_TRIALS
from amends.reports import attack as report
from devnet.scenario.scenario import MAX_HEIGHTS


def attack(
    name: options.ScenarioName,
    policy: options.Policy = None,
    goal: Annotated[
        str,
        Option(
            metavar="slow|frame|capture",
            help="Slow the chain, get honest validators excluded, or take their turns.",
        ),
    ] = "slow",
    trials: Annotated[
        int, Option(min=1, max=MAX_TRIALS, help="Attacks to try.")
    ] = attacking.DEFAULT_TRIALS,
    seed: Annotated[
        int, Option(min=0, max=attacking.MAX_SEARCH_SEED, help="The same seed finds the same.")
    ] = 1,
    seeds: Annotated[
        int,
        Option(min=1, max=attacking.MAX_SEEDS, help="Runs of each finalist, with seeds from 1."),
    ] = 3,
    heights: Annotated[
        int | None,
        Option(min=1, max=MAX_HEIGHTS, help="Of each finalist's runs (default: the scenario's)."),
    ] = None,
    search_heights: Annotated[
        int | None, Option(min=1, max=MAX_HEIGHTS, help="Of each trial (default: up to 2,000).")
    ] = None,
    replay_heights: Annotated[
        int | None,
        Option(
            min=0,
            max=MAX_HEIGHTS,
            help="On the full simulator; 0 for none (default: fewer with more validators).",
        ),
    ] = None,
    settings: options.Set = None,
    out: Annotated[
        Path | None,
        Option(help="Write the scenario and report.html here, and go on from the runs it holds."),
    ] = None,
    cluster: Cluster = None,
    as_json: options.Json = False,
) -> None:
    """Find the worst that less than a third of the power can do to a policy."""
    with progress_bar("Attacking") as advance:
        result = attacking.attack(
            name,
            policy=policy or None,
            goal=goal,
            trials=trials,
            seed=seed,
            seeds=seeds,
            heights=heights,
            search_heights=search_heights,
            replay_heights=replay_heights,
            settings=settings_of(settings),
            cluster=cluster,
            out=out,
            on_progress=advance,
            on_reuse=tell_reuse,
        )
    if as_json:
        print_json(result.summary())
        return
    found = attacking.findings_of(result)
    print_table(*report.attack_table(found))
    tell(report.runners_up(found), None)
    tell(report.method(found), None)
    if out:
        tell([*report.headline(found), f"Scenario: {out / report.SCENARIO_NAME}"], out)
    else:
        tell(report.headline(found), None)
        say()
        say(f"Save this as {report.SCENARIO_NAME}, or give --out:")
        print(f"\n{result.scenario}", end="")
