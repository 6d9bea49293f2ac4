"""The list of commands, and how any of them ends."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from devnet.cli import bench, chain, containers, devnet, experiments, faults, hosts, scoring
from node.applications import find_user_modules_here
from node.errors import EXIT_BAD_INPUT, EXIT_FAILURE, exit_on_error, fail

_GROUPS = {
    "A local devnet": (
        experiments.demo,
        devnet.up,
        devnet.down,
        devnet.status,
        devnet.watch,
        devnet.logs,
    ),
    "Faults": (faults.fault, faults.partition, faults.heal),
    "The chain": (chain.explain, chain.put, chain.get, chain.verify),
    "Experiments": (
        experiments.run,
        experiments.sim,
        experiments.compare,
        experiments.scenarios,
        experiments.search,
        scoring.score,
        scoring.paper,
        bench.bench,
    ),
    "Other machines": (hosts.init, hosts.key, hosts.node, hosts.dashboard, containers.compose),
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
for title, commands in _GROUPS.items():
    for command in commands:
        app.command(rich_help_panel=title)(command)
app.add_typer(containers.inside, name="container", hidden=True)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A BFT node and devnet in which validators lose, and earn back, the right to propose."""
    if show_version:
        print(f"amends {version('amends')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    find_user_modules_here()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with exit_on_error():
            status = app(prog_name="amends", standalone_mode=False)
            sys.stdout.flush()
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "amends")
        fail(f"{error.format_message().rstrip('.')}; see: {path} --help", EXIT_BAD_INPUT)
    except BrokenPipeError:  # as into `head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = EXIT_FAILURE
    sys.exit(status)
