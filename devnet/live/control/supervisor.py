"""The node processes. It signals only children of its own that it has not reaped."""

import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from consensus.errors import InputError
from devnet.live.control.tail import tail
from devnet.live.layout.folder import Folder
from node.errors import ERROR_PREFIX, EXIT_BAD_INPUT, Failure
from node.files import writing

STOP_SECONDS = 5


class Supervisor:
    def __init__(self, folder: Folder, code_folder: Path | None = None) -> None:
        """Given a `code_folder`, the nodes unpickle what is shipped to it."""
        self._code_folder = code_folder
        self.folder = Folder(folder.path.resolve())  # as the nodes know it
        self._identity = self.folder.identity()
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._killed: dict[str, subprocess.Popen[bytes]] = {}
        self._frozen: set[str] = set()

    def require_folder(self) -> None:
        """Without it no command can reach the devnet, and what it acknowledges is lost."""
        if not self._has_folder():
            raise Failure(
                f"{self.folder.path} or its launcher.lock was deleted or moved, so the devnet has "
                "stopped; next time, first run: amends down"
            )

    def pid(self, name: str) -> int | None:
        process = self._processes.get(name)
        return process.pid if process and process.poll() is None else None

    def has_started(self, name: str) -> bool:
        return name in self._processes

    def is_frozen(self, name: str) -> bool:
        return name in self._frozen

    def is_dying(self, name: str) -> bool:
        """A killed process lives on, with its locks, until its last write to the disk returns."""
        return name in self._killed and self._killed[name].poll() is None

    def start(self, name: str) -> None:
        home = self.folder.home(name)
        arguments = [str(home.path), str(self.folder.token_file)]
        if self._code_folder:
            arguments.append(str(self._code_folder))
        with writing(home.path):
            errors = home.errors_file.open("wb")
        try:
            with errors:
                self._processes[name] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "devnet.live.control.child", *arguments],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=errors,
                    process_group=0,  # so that Ctrl-C reaches the launcher alone
                )
        except OSError as error:
            raise Failure(
                f"cannot start a process for {name}: {error.strerror}; "
                "check the limits that ulimit -a shows, or use fewer nodes"
            ) from None

    def kill(self, name: str) -> None:
        """Returns at once; see `is_dying`."""
        self._frozen.discard(name)
        if process := self._processes.pop(name, None):
            process.kill()
            assert process.stdin
            process.stdin.close()
            self._killed[name] = process

    def set_frozen(self, name: str, frozen: bool) -> None:
        if name in self._processes and frozen != self.is_frozen(name):
            self._processes[name].send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)
            self._frozen ^= {name}

    def reap(self) -> dict[str, Exception]:
        """The nodes that have ended by themselves since the last call, each with its error."""
        ended = {name: each for name, each in self._processes.items() if each.poll() is not None}
        for name in ended:
            self.kill(name)
        return {name: self._error(name, process.returncode) for name, process in ended.items()}

    def stop_all(self) -> None:
        # A node that winds down writes by path, and the path may be another devnet's by now.
        number = signal.SIGTERM if self._has_folder() else signal.SIGKILL
        for name, process in self._processes.items():
            process.send_signal(number)
            self.set_frozen(name, False)
        _wait_for(self._processes.values())
        for name in list(self._processes):
            self.kill(name)
        _wait_for(self._killed.values())

    def _has_folder(self) -> bool:
        return self._identity is not None and self.folder.identity() == self._identity

    def _error(self, name: str, status: int) -> Exception:
        try:
            lines = tail(self.folder.home(name).errors_file, 1)
        except InputError:  # the status still says something
            lines = []
        cause = f"it got signal {-status}" if status < 0 else f"it ended with status {status}"
        if lines and status > 0:
            cause = lines[-1].removeprefix(ERROR_PREFIX)
        return (InputError if status == EXIT_BAD_INPUT else Failure)(f"{name} stopped: {cause}")


def _wait_for(processes: Iterable[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
