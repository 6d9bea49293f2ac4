"""The nodes' logs, as one."""

from consensus.names import full_name, short_names
from devnet.live.control.tail import tail
from devnet.live.layout.folder import Folder


def latest_lines(folder: Folder, node: str | None, lines: int) -> list[str]:
    """Of one node or of all, in order of time; then why any of them last stopped."""
    names = folder.manifest().names
    wanted = names if node is None else [full_name(node, names)]
    shown = dict(zip(names, short_names(names), strict=True))
    homes = {shown[name]: folder.home(name) for name in wanted}
    entries = sorted(
        (line, name) for name, home in homes.items() for line in tail(home.log_file, lines)
    )[-lines:]
    entries += [
        (line, name) for name, home in homes.items() for line in tail(home.errors_file, lines)
    ]
    return [f"{name}  {line}" for line, name in entries]
