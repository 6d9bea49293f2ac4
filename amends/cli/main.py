"""The list of commands, and how any of them ends."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from amends.cli.arguments import requiring_text
from node.errors import EXIT_BAD_INPUT, EXIT_FAILURE, exit_on_error, fail
from node.quick_imports import quick_imports

# Each command's panel in the help, and its module in this package.
_COMMANDS = {
    name: (panel, module)
    for panel, module, names in (
        ("A local devnet", "live", "demo"),
        ("A local devnet", "devnet", "up down status watch logs"),
        ("Faults", "faults", "fault partition heal"),
        ("The chain", "chain", "explain put get verify"),
        ("Experiments", "live", "run"),
        ("Experiments", "simulated", "sim compare scenarios search"),
        ("Experiments", "scoring", "score paper"),
        ("Experiments", "bench", "bench"),
        ("Other machines", "hosts", "init key node dashboard"),
        ("Other machines", "containers", "compose"),
    )
    for name in names.split()
}


def build_app(wanted: str | None = None) -> typer.Typer:
    """Given a command, it loads that one alone: importing all would take most of a second."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_top)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        panel, module = _COMMANDS[name]
        command = getattr(import_module(f"amends.cli.{module}"), name)
        app.command(rich_help_panel=panel)(requiring_text(command))
    if wanted == "container":
        app.add_typer(import_module("amends.cli.containers").inside, name=wanted)
    return app


def _top(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A BFT node and devnet in which validators lose, and earn back, the right to propose."""
    if show_version:
        from importlib.metadata import version

        print(f"amends {version('amends')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with quick_imports():
        from node.applications import find_user_modules_here

        app = build_app(*sys.argv[1:2])
    find_user_modules_here()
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
