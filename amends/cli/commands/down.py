"""amends down"""

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from amends.cli.printing import say
from amends.cli.running_network import with_launcher
from devnet.live.launcher.client import LauncherClient


def down(directory: options.Dir = DEFAULT_DIR) -> None:
    """Stop a devnet, and keep its data."""
    with_launcher(directory, LauncherClient.stop)
    say(f"Stopped. The chain stays in {directory}.")
