"""Change the validators of a running devnet, and say what came of it."""

from pathlib import Path

from amends.cli.printing import print_json, say, warn_of
from amends.cli.running_network import with_launcher
from devnet.live.control.wishes import Wish


def change(directory: Path, wish: Wish, as_json: bool) -> None:
    warn_of(with_launcher(directory, lambda client: client.try_out(wish)))
    changed = with_launcher(directory, lambda client: client.change(wish))
    if as_json:
        print_json(changed.for_scripts())
    else:
        say(changed.summary + (f"; its API is at {changed.url}" if changed.url else ""))
