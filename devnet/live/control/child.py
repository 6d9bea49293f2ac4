"""The process that the launcher starts for a validator: python -m ... HOME TOKEN_FILE [CODE]"""

import ctypes
import os
import signal
import sys
import time
from pathlib import Path
from threading import Thread

from node.quick_imports import quick_imports

with quick_imports():
    from consensus.user_code import providing
    from devnet.live.control.faulty_node import FaultyNode
    from devnet.live.control.shipped import ShippedCode
    from devnet.live.control.supervisor import STOP_SECONDS
    from devnet.live.layout.folder import read_token
    from node.applications import find_user_modules_here
    from node.errors import exit_on_error
    from node.home import Home
    from node.logs import log_to
    from node.process import run_async

_PR_SET_PDEATHSIG = 1


def _follow_launcher() -> None:
    # The launcher stops a node by SIGTERM, which it may itself have inherited ignored or blocked.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    if sys.platform == "linux":
        # A frozen node must wake to see that its launcher is gone. The kernel wakes an orphaned
        # group unasked, but one that is adopted within its session does not count as orphaned.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGCONT))
    Thread(target=_stop_with_launcher, daemon=True).start()


def _stop_with_launcher() -> None:
    """Standard input is a pipe from the launcher, and so ends however the launcher does."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(STOP_SECONDS)  # a user's policy or application may never return
    os.kill(os.getpid(), signal.SIGKILL)


def main(home_path: str, token_path: str, code_path: str | None = None) -> None:
    _follow_launcher()
    find_user_modules_here()
    home = Home(Path(home_path))
    log_to(home.log_file)
    with exit_on_error(), providing(ShippedCode(Path(code_path)) if code_path else {}):
        run_async(FaultyNode(home, read_token(Path(token_path)), waits_for_orders=True).run())


if __name__ == "__main__":
    main(*sys.argv[1:])
