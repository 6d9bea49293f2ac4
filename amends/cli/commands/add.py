"""amends add"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.changing import change
from amends.cli.options import DEFAULT_DIR
from consensus.limits import MAX_TOTAL_POWER
from devnet.live.control.wishes import Wish


def add(
    node: Annotated[str, Argument(metavar="NAME", help="A new name, or one that is there.")],
    power: Annotated[
        int | None,
        Option(min=0, max=MAX_TOTAL_POWER, help="Its power (default 1); with 0 it only observes."),
    ] = None,
    region: Annotated[
        str | None, Option(help="Where links have lengths (default: the first validator's).")
    ] = None,
    as_json: options.Json = False,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Start a node and make it a validator, or change a node's power."""
    change(directory, Wish(node, power, region), as_json)
