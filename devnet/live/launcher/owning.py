"""Start and end the launcher of a scratch devnet.

It is a process of its own, so that it takes nothing from its owner: no signal, no event loop and
no share of the interpreter, which may be busy or at a breakpoint while faults are due.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from devnet.live.control.tail import tail
from devnet.live.launcher.readiness import END_SECONDS, READY, reported_error
from devnet.live.launcher.scratch import ScratchFolder
from devnet.scenario.blueprint import Blueprint
from node.errors import ERROR_PREFIX, Failure
from node.files import read_json, write_file, writing


class OwnedLauncher:
    def __init__(self) -> None:
        """Makes the folder, which only this user may enter. `end` must follow."""
        with writing(Path(tempfile.gettempdir())):
            self.folder = ScratchFolder(Path(tempfile.mkdtemp(prefix="amends-")))
        self._owner_pid = os.getpid()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self, blueprint: Blueprint, import_path: Sequence[str]) -> None:
        """Returns at the first block. The launcher and its nodes import from `import_path`."""
        write_file(self.folder.blueprint_file, msgspec.json.encode(blueprint).decode())
        arguments = [str(self.folder.path), str(self._owner_pid)]
        try:
            with self.folder.errors_file.open("wb") as errors:
                process = self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "devnet.live.launcher.owned", *arguments],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(import_path)},
                    start_new_session=True,  # to interrupt a notebook's cell is not to stop it
                )
        except OSError as error:
            raise Failure(
                f"cannot start the launcher: {error.strerror}; check the limits of ulimit -a"
            ) from None
        assert process.stdout
        with process.stdout:
            report = process.stdout.read().decode(errors="replace")
        if report != READY:
            with suppress(subprocess.TimeoutExpired):
                process.wait(END_SECONDS)
            raise reported_error(report, process.returncode, self.cause_of_end())

    def failures(self) -> dict[str, str]:
        """Of the nodes that have stopped by themselves, by name."""
        return read_json(self.folder.failures_file) if self.folder.failures_file.exists() else {}

    def cause_of_end(self) -> str:
        status = self._process.poll() if self._process else None
        if status is not None and status <= 0:
            return f"it got signal {-status}" if status else "it was told to stop"
        last_line = "".join(tail(self.folder.errors_file, 1))
        return last_line.removeprefix(ERROR_PREFIX) or "it gave no reason"

    def end(self) -> None:
        """Returns once the nodes have stopped and the folder is gone."""
        if os.getpid() != self._owner_pid:  # a fork that ends must leave its parent's devnet be
            return
        try:
            if process := self._process:
                assert process.stdin
                with suppress(BrokenPipeError), process.stdin:
                    if self.is_running:
                        process.stdin.write(b"\n")
                try:
                    process.wait(END_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()  # and its nodes follow
                    process.wait()
        finally:
            shutil.rmtree(self.folder.path, ignore_errors=True)
