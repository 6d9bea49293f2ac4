"""Leave a launcher running in the background, and come back once it is ready."""

import os
import signal
import sys
from pathlib import Path

from devnet.live.launcher.readiness import END_SECONDS, READY, Work, reported_error, run_and_report
from node.files import writing
from node.output.short_file import keep_short


def detach(work: Work, errors_file: Path) -> None:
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
        os._exit(run_and_report(work, writer))
    errors.close()
    os.close(writer)
    try:
        with os.fdopen(reader, encoding="utf-8", errors="replace") as pipe:
            report = pipe.read()
    except KeyboardInterrupt:
        os.kill(pid, signal.SIGINT)  # the one signal that it is known not to ignore
        _wait_for(pid)
        raise
    if report != READY:
        raise reported_error(report, _wait_for(pid), f"see {errors_file}")


def _wait_for(pid: int) -> int | None:
    """Its status, or minus its signal. One that will not end is killed, and its nodes follow."""
    import psutil

    try:
        launcher = psutil.Process(pid)
        try:
            return launcher.wait(END_SECONDS)
        except psutil.TimeoutExpired:
            launcher.kill()
    except psutil.NoSuchProcess:  # with SIGCHLD ignored, the kernel keeps no status
        pass
    return None
