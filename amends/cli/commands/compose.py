"""amends compose"""

from typing import Annotated

from typer import Option

from amends.checking import check
from amends.cli import options
from amends.cli.options import blueprint_of, with_flags
from consensus.errors import InputError
from devnet.live.containers.compose import compose_file
from devnet.scenario.blueprint import parse_assignments
from node.home import DEFAULT_PORT


def compose(
    nodes: options.Nodes = None,
    validators: options.Validators = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    block_interval: options.BlockInterval = None,
    timeouts: options.Timeout = None,
    topology: options.TopologyName = None,
    port: Annotated[int, Option(help="The first published port.")] = DEFAULT_PORT,
) -> None:
    """Print a Docker Compose file for any number of validators."""
    blueprint = with_flags(
        blueprint_of(validators),
        settings,
        timeouts,
        nodes=nodes,
        policy=policy,
        block_interval=block_interval,
        topology=topology,
    )
    if ":" in blueprint.policy:
        raise InputError("the image holds no policy of your own; name a built-in one, or use up")
    check([blueprint], parse_assignments(settings))
    print(compose_file(blueprint, port, names_policy=policy is not None), end="")
