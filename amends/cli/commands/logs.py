"""amends logs"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from consensus.errors import InputError, suggestion
from devnet.live.control.tail import tail
from devnet.live.layout.folder import Folder


def logs(
    node: Annotated[str | None, Argument(help="One node (default: all).")] = None,
    lines: Annotated[int, Option("--lines", "-n", min=1, help="How many, from the end.")] = 200,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Print the nodes' latest log lines, in order of time."""
    folder = Folder(directory)
    names = folder.manifest().blueprint.names
    if node is not None and node not in names:
        raise InputError(f"there is no node {node!r}; {suggestion(node, names)}")
    homes = {name: folder.home(name) for name in ([node] if node else names)}
    entries = sorted(
        (line, name) for name, home in homes.items() for line in tail(home.log_file, lines)
    )[-lines:]
    entries += [
        (line, name) for name, home in homes.items() for line in tail(home.errors_file, lines)
    ]
    for line, name in entries:
        say(f"{name}  {line}")
