"""compose, and the hidden commands that its containers run."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from devnet.blueprint import Blueprint
from devnet.cli import options
from devnet.cli.options import with_flags
from devnet.cli.printing import warn_of
from devnet.containers.compose import compose_file
from devnet.containers.services import run_dashboard, run_validator
from devnet.launcher.homes import DEFAULT_PORT
from node.home import Home
from node.logs import log_to

_HOME, _SHARED = Path("/data"), Path("/shared")

inside = typer.Typer()


def compose(
    nodes: options.Nodes = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    block_interval: options.BlockInterval = None,
    topology: options.TopologyName = None,
    port: Annotated[int, Option(help="The first published port.")] = DEFAULT_PORT,
) -> None:
    """Print a Docker Compose file for any number of validators."""
    flags = {
        "nodes": nodes,
        "policy": policy,
        "block_interval": block_interval,
        "topology": topology,
    }
    blueprint = with_flags(Blueprint(), settings, **flags)
    warn_of(blueprint.check())
    given = [
        f"--{key.replace('_', '-')}={value}" for key, value in flags.items() if value is not None
    ]
    if nodes == Blueprint().nodes:
        given.remove(f"--nodes={nodes}")
    print(
        compose_file(blueprint, given + [f"--set={each}" for each in settings or []], port), end=""
    )


@inside.command()
def validator(name: str) -> None:
    log_to(None)
    run_validator(name, Home(_HOME), _SHARED)


@inside.command()
def dashboard(
    port: Annotated[int, Option()],
    nodes: options.Nodes = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    block_interval: options.BlockInterval = None,
    topology: options.TopologyName = None,
) -> None:
    flags = {
        "nodes": nodes,
        "policy": policy,
        "block_interval": block_interval,
        "topology": topology,
    }
    run_dashboard(with_flags(Blueprint(), settings, **flags), port, _SHARED)
