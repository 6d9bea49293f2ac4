"""The hidden commands that the containers of a compose file run."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from devnet.live.containers.services import run_dashboard, run_validator
from node.home import Home
from node.logs import log_to

_HOME, _SHARED = Path("/data"), Path("/shared")

inside = typer.Typer()


@inside.command()
def validator(name: str) -> None:
    log_to(None)
    run_validator(name, Home(_HOME), _SHARED)


@inside.command()
def dashboard(choices: str, port: Annotated[int, Option()]) -> None:
    run_dashboard(choices, port, _SHARED)
