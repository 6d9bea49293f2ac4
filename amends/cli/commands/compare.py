"""amends compare"""

from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

from amends.checking import check
from amends.cli import options
from amends.cli.options import comma_list
from amends.cli.printing import print_json, print_table, progress_bar
from amends.cli.scenario_runs import load, tell
from amends.experiments import comparison
from amends.reports.story import comparison_story
from consensus.reputation.policies import POLICIES
from devnet.scenario.blueprint import parse_assignments
from node.errors import Failure, legible


def compare(
    name: options.ScenarioName,
    policies: Annotated[
        str | None, Option(help="With commas (default: all; with --sweep, the scenario's).")
    ] = None,
    seeds: Annotated[int, Option(min=1, max=10_000, help="Runs of each, with seeds from 1.")] = 5,
    sweep: Annotated[
        str | None, Option(metavar="KEY=A,B,...", help="Try each value of a reputation setting.")
    ] = None,
    settings: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a scenario for several policies and seeds, on all cores."""
    scenario, given = load(name, None, settings, out)
    names = comma_list(policies or "") or ([scenario.policy] if sweep else list(POLICIES))
    variants = comparison.variants(scenario, names, sweep)
    check(
        [each.scenario for each in variants],
        given | parse_assignments([sweep] if sweep else []).keys(),
    )
    with progress_bar("Simulating", len(variants) * seeds) as advance:
        done = count(1)
        entries = comparison.compare(variants, seeds, lambda: advance(next(done)))
    if out:
        from amends.reports.output import write_comparison

        write_comparison(out, legible(Path(name).stem), entries)
    if as_json:
        print_json(comparison.comparison_as_json(entries))
    else:
        measures = comparison.MEASURES
        print_table(
            ["Policy", *(measure.title for measure in measures.values())],
            [[entry.variant.label, *map(entry.in_words, measures)] for entry in entries],
        )
        tell([*comparison_story(entries)], out)
    if failures := [failure for entry in entries for failure in entry.failures]:
        raise Failure(f"{len(failures)} of the runs failed, such as {failures[0]}")
