"""demo, run, sim, compare, scenarios and search."""

import tempfile
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Argument, Option

from consensus.errors import InputError
from consensus.reputation.policies import POLICIES
from devnet.blueprint import with_settings
from devnet.cli import options
from devnet.cli.options import comma_list
from devnet.cli.printing import print_json, print_table, progress_bar, say, warn_of
from devnet.launcher.folder import Folder
from devnet.launcher.launch import Interrupted, claimed, launched
from devnet.launcher.live_run import run_live
from devnet.results.run import Run
from devnet.scenarios import library
from devnet.scenarios.scenario import Scenario
from node.errors import Failure
from node.files import writing
from node.process import run_async

_MAX_RUNS = 1_000_000


def demo(out: options.Out = None) -> None:
    """Watch a crashed validator lose its reputation and earn it back, in about a minute."""
    run("recovery", out=out)


def run(
    name: options.ScenarioName,
    policy: options.Policy = None,
    settings: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
    directory: Annotated[
        Path | None, Option("--dir", help="Keep the devnet in this new folder.")
    ] = None,
) -> None:
    """Run a scenario on real processes."""
    scenario = _prepare(name, policy, settings, out)
    if scenario.nodes_with("twin"):
        raise InputError(f"twin works in the simulator only; run: amends sim {name}")
    if directory and Folder(directory).exists():
        raise InputError(
            f"{directory} holds a devnet, and a scenario needs a new one; name another"
        )
    with ExitStack() as stack:
        folder = Folder(directory or Path(stack.enter_context(tempfile.TemporaryDirectory())))
        stack.enter_context(claimed(folder, scenario.blueprint()))
        try:
            result = run_async(_run_with_view(folder, scenario, as_json))
        except Interrupted:
            raise Failure("the run was stopped before its last height") from None
    _conclude(name, result, out, as_json)


def sim(
    name: options.ScenarioName,
    seed: Annotated[int, Option(min=0, max=2**53, help="The same seed gives the same run.")] = 1,
    policy: options.Policy = None,
    settings: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in virtual time, reproducibly."""
    from devnet.simulator.simulation import simulate

    scenario = _prepare(name, policy, settings, out)
    with progress_bar("Simulating", scenario.heights) as advance:
        result = simulate(scenario, seed, advance)
    _conclude(name, result, out, as_json)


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
    from devnet.results.story import comparison_story
    from devnet.simulator import comparison

    scenario = _load(name, None, settings, out)
    names = comma_list(policies or "") or ([scenario.policy] if sweep else list(POLICIES))
    variants = comparison.variants(scenario, names, sweep)
    warn_of(dict.fromkeys(text for variant in variants for text in variant.scenario.check()))
    with progress_bar("Simulating", len(variants) * seeds) as advance:
        done = count(1)
        entries = comparison.compare(variants, seeds, lambda: advance(next(done)))
    if out:
        from devnet.results.output import write_comparison

        write_comparison(out, Path(name).stem, entries)
    if as_json:
        print_json(comparison.comparison_as_json(entries))
    else:
        measures = comparison.MEASURES
        print_table(
            ["Policy", *(measure.title for measure in measures.values())],
            [[entry.variant.label, *map(entry.in_words, measures)] for entry in entries],
        )
        _tell([*comparison_story(entries)], out)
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
    from devnet.simulator.parallel import on_all_cores
    from devnet.simulator.search import try_seed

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


def _load(name: str, policy: str | None, settings: list[str] | None, out: Path | None) -> Scenario:
    scenario = library.load_scenario(name)
    reputation = with_settings(scenario.reputation, settings or [])
    if out:  # found out now, and not after the run
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
    return replace(scenario, policy=policy or scenario.policy, reputation=reputation)


def _prepare(
    name: str, policy: str | None, settings: list[str] | None, out: Path | None
) -> Scenario:
    scenario = _load(name, policy, settings, out)
    warn_of(scenario.check())
    return scenario


async def _run_with_view(folder: Folder, scenario: Scenario, as_json: bool) -> Run:
    from rich.console import Console

    from devnet.monitor.terminal import live_view

    console = Console(stderr=as_json)
    async with launched(folder, scenario) as devnet:
        console.out(f"Dashboard: {devnet.dashboard_url}", highlight=False)
        with live_view(console, scenario.heights) as show:
            return await run_live(devnet, scenario, show)


def _conclude(name: str, result: Run, out: Path | None, as_json: bool) -> None:
    from devnet.results.story import run_story

    if out:
        from devnet.results.output import write_run

        write_run(out, Path(name).stem, result)
    if as_json:
        print_json(result.summary())
    else:
        summary = result.summary()
        say()
        print_table(
            ["Node", "Blocks", "Missed turns", "Weight", "Times out"],
            [
                (
                    each.name,
                    each.blocks,
                    each.missed_turns,
                    f"{each.weight or 0:.2f}",
                    len(each.excluded),
                )
                for each in summary.validators
            ],
        )
        _tell(run_story(result), out)
    if result.failure:
        raise Failure(result.failure)


def _tell(sentences: list[str], out: Path | None) -> None:
    for sentence in ["", *sentences, *([f"Report: {out / 'report.html'}"] if out else [])]:
        say(sentence)
