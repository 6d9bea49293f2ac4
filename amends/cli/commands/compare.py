"""amends compare"""

from typing import Annotated

from typer import Option

from amends.api import comparing
from amends.api.results import entries_of
from amends.cli import options
from amends.cli.experimenting import Cluster, tell_reuse
from amends.cli.printing import print_json, print_table, progress_bar
from amends.cli.scenario_runs import settings_of, tell
from amends.reports.tables import brief_comparison_table
from amends.reports.verdicts import comparison_story
from node.errors import Failure


def compare(
    name: options.ScenarioName,
    policies: Annotated[
        str | None,
        Option(
            help="Policies or variants, with commas (default: the scenario's variants, or all)."
        ),
    ] = None,
    seeds: Annotated[
        int, Option(min=1, max=comparing.MAX_SEEDS, help="Runs of each, with seeds from 1.")
    ] = 5,
    engine: Annotated[
        str, Option(metavar="full|fast", help="The fast one is for large sets and long runs.")
    ] = "full",
    sweep: Annotated[
        str | None, Option(metavar="KEY=A,B,...", help="Try each value of a reputation setting.")
    ] = None,
    settings: options.Set = None,
    out: options.Out = None,
    cluster: Cluster = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a scenario for several policies and seeds, on all cores or a cluster."""
    with progress_bar("Simulating") as advance:
        result = comparing.compare(
            name,
            policies=options.comma_list(policies or "") or None,
            seeds=seeds,
            engine=engine,
            sweep=sweep,
            settings=settings_of(settings),
            cluster=cluster,
            out=out,
            on_progress=advance,
            on_reuse=tell_reuse,
        )
    entries = entries_of(result)
    if as_json:
        print_json(result.summary())
    else:
        print_table(*brief_comparison_table(entries))
        tell(comparison_story(entries), out)
    if failures := [failure for entry in entries for failure in entry.failures]:
        raise Failure(f"{len(failures)} of the runs failed, such as {failures[0]}")
