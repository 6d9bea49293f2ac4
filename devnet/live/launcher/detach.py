"""Leave a launcher running in the background, and come back once it is ready."""

import os
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from consensus.errors import InputError
from devnet.live.control.supervisor import STOP_SECONDS
from node.errors import ERROR_PREFIX, Failure, legible, one_line
from node.files import writing
from node.output.short_file import keep_short

_READY, _BAD_INPUT, _FAILED = "R", "B", "F"
_END_SECONDS = 3 * STOP_SECONDS


def detach(work: Callable[[Callable[[], None]], None], errors_file: Path) -> None:
    """Run `work(announce_ready)` in a fork. What it raises before then is raised here.

    A fork inherits the folder's lock and ports, and spares a second start of Python.
    """
    with writing(errors_file):
        errors = errors_file.open("w")
    reader, writer = os.pipe()
    sys.stdout.flush()
    if (pid := os.fork()) == 0:
        os.close(reader)
        os.setsid()
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), 0)
        for stream in (1, 2):
            os.dup2(errors.fileno(), stream)
        keep_short(errors_file)
        os._exit(_in_child(work, writer))
    errors.close()
    os.close(writer)
    try:
        with os.fdopen(reader, encoding="utf-8", errors="replace") as pipe:
            report = pipe.read()
    except KeyboardInterrupt:
        os.kill(pid, signal.SIGINT)  # the one signal that it is known not to ignore
        _wait_for(pid)
        raise
    if report != _READY:
        status = _wait_for(pid)
        error = InputError if report.startswith(_BAD_INPUT) else Failure
        raise error(report[1:] or _unreported_end(status, errors_file))


def _wait_for(pid: int) -> int | None:
    """Its status, or minus its signal. One that will not end is killed, and its nodes follow."""
    import psutil

    try:
        launcher = psutil.Process(pid)
        try:
            return launcher.wait(_END_SECONDS)
        except psutil.TimeoutExpired:
            launcher.kill()
    except psutil.NoSuchProcess:  # with SIGCHLD ignored, the kernel keeps no status
        pass
    return None


def _unreported_end(status: int | None, errors_file: Path) -> str:
    if status == 0:
        return "the devnet was told to stop before its first block; start it again"
    if status is not None and status < 0:
        return f"the launcher got signal {-int(status)} before the first block; start it again"
    return f"the launcher ended before the first block; see {errors_file}"


def _in_child(work: Callable[[Callable[[], None]], None], writer: int) -> int:
    pipe = os.fdopen(writer, "w", encoding="utf-8", errors="replace")

    def report(text: str) -> None:
        if not pipe.closed:
            with pipe:
                pipe.write(text)

    try:
        work(lambda: report(_READY))
    except (InputError, Failure) as error:
        print(ERROR_PREFIX + one_line(error), file=sys.stderr)  # the command may have left
        report(f"{_BAD_INPUT if isinstance(error, InputError) else _FAILED}{legible(error)}")
    except BaseException:
        traceback.print_exc()
    else:
        return 0
    return 1
