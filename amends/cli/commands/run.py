"""amends run"""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Option

from amends.api import results
from amends.checking import check
from amends.cli import options
from amends.cli.printing import warn_of
from amends.cli.scenario_runs import conclude, require_writable, settings_of
from amends.inputs import read_inputs
from consensus.errors import InputError
from devnet.live.control.capacity import check_capacity
from devnet.live.control.newcomers import require_few_observers
from devnet.live.launcher.launch import Interrupted, claimed, launched
from devnet.live.launcher.live_run import run_live
from devnet.live.layout.folder import Folder
from devnet.live.monitor.terminal import live_view
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from node.errors import Failure
from node.output.streams import unblock_output, wait_for_reader
from node.process import run_async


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
    unblock_output()
    inputs = read_inputs(name, policy or None, settings_of(settings))
    scenario = inputs.scenario
    require_writable(out)
    check([scenario], inputs.named_settings)
    for fault in scenario.faults:  # before a folder is made
        fault.check_live()
    if scenario.check_progress:
        raise InputError("check_progress needs virtual time; remove it, or use: amends sim")
    if directory and Folder(directory).exists():
        raise InputError(
            f"{directory} holds a devnet, and a scenario needs a new one; name another"
        )
    newcomers = scenario.placed()[scenario.nodes :]
    require_few_observers([each.name for each in newcomers])
    warn_of(check_capacity(len(scenario.names)))
    with ExitStack() as stack:
        folder = Folder(directory or Path(stack.enter_context(tempfile.TemporaryDirectory())))
        stack.enter_context(claimed(folder, scenario.blueprint(), added=newcomers))
        try:
            result = run_async(_run_with_view(folder, scenario, as_json))
        except Interrupted:
            raise Failure("the run was stopped before its last height") from None
    wait_for_reader()
    conclude(results.Run(inputs.title, result), out, as_json)


async def _run_with_view(folder: Folder, scenario: Scenario, as_json: bool) -> Run:
    console = Console(stderr=as_json)
    async with launched(folder, scenario) as devnet:
        console.out(f"Dashboard: {devnet.dashboard_url}", highlight=False)
        with live_view(console, scenario.heights) as show:
            result = await run_live(devnet, scenario, show)
        if (load := devnet.director.load) and (shortfall := load.shortfall(load.total)):
            warn_of([f"{shortfall}; the latencies are of the rest, so lower the rate"])
        return result
