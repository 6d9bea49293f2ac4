"""amends status"""

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import print_json, say
from devnet.live.launcher.asking import look_once
from devnet.live.layout.folder import Folder
from node.errors import Failure
from node.process import run_async


def status(
    as_json: options.Json = False, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None
) -> None:
    """Take one look at a network."""
    overview = run_async(look_once(Folder(directory), urls))
    if as_json:
        print_json(overview.for_scripts())
    else:
        from rich.console import Console

        from devnet.live.monitor.terminal import headline, node_table
        from devnet.live.monitor.wording import recent_lines

        for line in (headline(overview), *recent_lines(overview)):
            say(line)
        console = Console(width=None if Console().is_terminal else 300)
        console.print(node_table(overview.nodes, console.width))
        if overview.dashboard:
            say(f"Dashboard: {overview.dashboard}")
    if not overview.agreement:
        raise Failure("the nodes disagree; find where with: amends verify")
