"""sim, compare, scenarios and search."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.checking import check
from amends.cli.options import comma_list
from amends.cli.printing import print_json, print_table, progress_bar, say
from amends.cli.runs import conclude, load, prepare, tell
from amends.experiments import comparison
from amends.experiments.parallel import on_all_cores
from amends.experiments.search import try_seed
from amends.reports.story import comparison_story
from consensus.reputation.policies import POLICIES
from devnet.scenario import library
from devnet.scenario.blueprint import assigned_keys
from devnet.virtual.simulator.simulation import simulate
from node.errors import Failure, legible

_MAX_RUNS = 1_000_000


def sim(
    name: options.ScenarioName,
    seed: Annotated[int, Option(min=0, max=2**53, help="The same seed gives the same run.")] = 1,
    policy: options.Policy = None,
    settings: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in virtual time, reproducibly."""
    scenario = prepare(name, policy, settings, out)
    with progress_bar("Simulating", scenario.heights) as advance:
        result = simulate(scenario, seed, advance)
    conclude(name, result, out, as_json)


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
    check([each.scenario for each in variants], given | assigned_keys([sweep] if sweep else []))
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


def scenarios(name: Annotated[str | None, Argument(help="Print this one.")] = None) -> None:
    """List the bundled scenarios, or print one to start your own from."""
    if name:
        print(library.scenario_text(name), end="")
    else:
        print_table(["Name", "Shows"], [(n, library.opening_line(n)) for n in library.BUNDLED])


def search(
    runs: Annotated[int, Option(min=1, max=_MAX_RUNS)] = 200,
    seed: Annotated[int, Option(min=0, max=2**52, help="The first; each run takes the next.")] = 0,
    colluding: Annotated[
        bool, Option("--colluding", help="Let f + 1 collude, to see the checks fail.")
    ] = False,
) -> None:
    """Hunt for a fork or a stall in random scenarios."""
    findings = on_all_cores(partial(try_seed, colluding=colluding), range(seed, seed + runs))
    finding = None
    with progress_bar("Searching", runs) as advance:
        for done, finding in enumerate(findings, start=1):
            advance(done)
            if finding:
                findings.close()
                break
    if finding is None:
        say(f"No violation in {runs:,} runs, with seeds {seed} to {seed + runs - 1}.")
        return
    replay = f"amends sim found.toml --seed {finding.seed}"
    print(f"# Replay with: {replay}\n{library.scenario_as_toml(finding.scenario)}", end="")
    raise Failure(f"{finding.failure}; save the printed scenario as found.toml, and run: {replay}")
