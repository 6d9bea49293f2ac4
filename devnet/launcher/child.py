"""The process that the launcher starts for each validator: python -m ... HOME TOKEN_FILE"""

import os
import signal
import sys
from pathlib import Path
from threading import Thread

from node.quick_imports import quick_imports

with quick_imports():
    from devnet.faults.node import FaultyNode
    from devnet.launcher.folder import read_token
    from node.applications import find_user_modules_here
    from node.errors import exit_on_error
    from node.home import Home
    from node.logs import log_to
    from node.process import run_async


def _stop_with_launcher() -> None:
    """Standard input is a pipe from the launcher, and so ends however the launcher does."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def main(home_path: str, token_path: str) -> None:
    Thread(target=_stop_with_launcher, daemon=True).start()
    find_user_modules_here()
    home = Home(Path(home_path))
    log_to(home.log_file)
    with exit_on_error():
        run_async(FaultyNode(home, read_token(Path(token_path)), waits_for_orders=True).run())


if __name__ == "__main__":
    main(*sys.argv[1:])
