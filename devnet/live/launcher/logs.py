"""The nodes' logs, as one."""

from consensus.errors import InputError, suggestion
from devnet.live.control.tail import tail
from devnet.live.layout.folder import Folder


def latest_lines(folder: Folder, node: str | None, lines: int) -> list[str]:
    """Of one node or of all, in order of time; then why any of them last stopped."""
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
    return [f"{name}  {line}" for line, name in entries]
