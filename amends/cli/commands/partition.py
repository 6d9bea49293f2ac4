"""amends partition"""

from typing import Annotated

from typer import Argument

from amends.cli import options
from amends.cli.injecting import inject
from amends.cli.options import DEFAULT_DIR, comma_list
from devnet.faults.fault import Fault


def partition(
    groups: Annotated[list[str], Argument(help="Two or more, as in node0,node1 node2,node3.")],
    duration: options.For = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Cut the links between groups of nodes."""
    members = tuple(tuple(comma_list(group)) for group in groups)
    inject(directory, Fault(kind="partition", duration=duration, settings={"groups": members}))
