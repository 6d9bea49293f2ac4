"""amends remove"""

from typing import Annotated

from typer import Argument

from amends.cli import options
from amends.cli.changing import change
from amends.cli.options import DEFAULT_DIR
from devnet.live.control.wishes import Wish


def remove(
    node: Annotated[str, Argument(metavar="NAME", help="A validator.")],
    as_json: options.Json = False,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Take away a validator's power. Its node stays on as an observer."""
    change(directory, Wish(node, is_removal=True), as_json)
