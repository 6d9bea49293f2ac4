"""amends tune"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.api import tuning, tuning_plan
from amends.cli import options
from amends.cli.experimenting import Cluster, tell_reuse
from amends.cli.printing import print_json, print_table, progress_bar, say
from amends.cli.scenario_runs import settings_of, tell
from amends.experiments.optimiser import MAX_TRIALS
from amends.experiments.tuning.plan import MAX_SEEDS
from amends.reports.frontier import frontier_story, frontier_table, pastes
from devnet.scenario.blueprint import parse_assignments
from devnet.scenario.scenario import MAX_HEIGHTS
from node.errors import Failure


def tune(
    scenario: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="Files or bundled names. The worst of them counts."),
    ],
    policy: options.Policy = None,
    trials: Annotated[
        int, Option(min=1, max=MAX_TRIALS, help="How many settings to try.")
    ] = tuning_plan.TRIALS,
    seed: Annotated[
        int, Option(min=0, max=tuning_plan.MAX_SEED, help="Decides the trials and their runs.")
    ] = 1,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Hold a setting fixed; repeatable."),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        Option(
            "--range",
            metavar="KEY=RANGE",
            help="Tune a setting within 1..10, 0.01..5:log or a,b,c; repeatable.",
        ),
    ] = None,
    heights: Annotated[
        int | None, Option(min=1, max=MAX_HEIGHTS, help="In place of each scenario's own.")
    ] = None,
    seeds: Annotated[
        int, Option(min=1, max=MAX_SEEDS, help="Runs of each in the check, with seeds from 1.")
    ] = tuning_plan.SEEDS,
    tuning_seeds: Annotated[
        int, Option(min=1, max=MAX_SEEDS, help="Runs of each in a trial, with other seeds.")
    ] = tuning_plan.TUNING_SEEDS,
    engine: Annotated[
        str | None, Option(metavar="full|fast", help="Default: fast, where it can run a scenario.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="Write the report here, and go on from the runs that it holds.")
    ] = None,
    cluster: Cluster = None,
    as_json: options.Json = False,
) -> None:
    """Find the settings that best trade slowdown against the exclusion of honest validators."""
    with progress_bar("Tuning") as advance:
        result = tuning.tune(
            scenario,
            policy=policy,
            trials=trials,
            seed=seed,
            settings=settings_of(settings),
            ranges=parse_assignments(ranges, "--range", "credit=1..20"),
            heights=heights,
            seeds=seeds,
            tuning_seeds=tuning_seeds,
            engine=engine,
            cluster=cluster,
            out=out,
            on_progress=advance,
            on_reuse=tell_reuse,
        )
    findings = tuning.findings_of(result)
    if as_json:
        print_json(result.summary())
    else:
        print_table(*frontier_table(findings))
        for paste in pastes(findings):
            for line in ["", f"# {paste.title}", f"# {paste.flags}", *paste.toml.splitlines()]:
                say(line)
        tell(frontier_story(findings), out)
    if findings.failure:
        raise Failure(findings.failure)
