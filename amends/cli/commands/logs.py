"""amends logs"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from devnet.live.launcher.logs import latest_lines
from devnet.live.layout.folder import Folder


def logs(
    node: Annotated[str | None, Argument(help="One node (default: all).")] = None,
    lines: Annotated[int, Option("--lines", "-n", min=1, help="How many, from the end.")] = 200,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Print the nodes' latest log lines, in order of time."""
    for line in latest_lines(Folder(directory), node, lines):
        say(line)
