"""The list of commands, and how any of them ends."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from amends.cli.arguments import requiring_text
from amends.cli.printing import plain_warnings
from node.errors import EXIT_BAD_INPUT, EXIT_FAILURE, exit_on_error, fail
from node.quick_imports import quick_imports

_PANELS = {
    "A local devnet": "demo up down status watch logs add remove",
    "Faults": "fault partition heal",
    "The chain": "explain put get verify",
    "Experiments": "run sim compare attack tune scenarios search score paper bench",
    "Other machines": "init key join node approve dashboard compose",
}
_PANEL_OF = {name: panel for panel, names in _PANELS.items() for name in names.split()}


def build_app(wanted: str | None = None) -> typer.Typer:
    """Given a command, it loads that one alone: importing all would take most of a second."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_top)
    for name in [wanted] if wanted in _PANEL_OF else _PANEL_OF:
        command = getattr(import_module(f"amends.cli.commands.{name}"), name)
        app.command(rich_help_panel=_PANEL_OF[name])(requiring_text(command))
    if wanted == "container":
        app.add_typer(import_module("amends.cli.commands.container").inside, name=wanted)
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
        with exit_on_error(), plain_warnings():
            status = app(prog_name="amends", standalone_mode=False)
            sys.stdout.flush()
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "amends")
        fail(f"{error.format_message().rstrip('.')}; see: {path} --help", EXIT_BAD_INPUT)
    except BrokenPipeError:  # as into `head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = EXIT_FAILURE
    sys.exit(status)
