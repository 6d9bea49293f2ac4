"""amends heal"""

from typing import Annotated

from typer import Argument

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from amends.cli.running_network import with_launcher


def heal(
    node: Annotated[str | None, Argument(help="One node (default: all).")] = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """End faults and partitions, and restart crashed nodes."""
    answer = with_launcher(
        directory, lambda client: client.call("heal", dict[str, list[str]], {"node": node})
    )
    say(f"Ended: {'; '.join(answer['faults'])}" if answer["faults"] else "No fault was on.")
