"""The log: one line an entry, whatever the text holds."""

import atexit
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path

from consensus.limits import MIB
from node.errors import one_line
from node.output.outlet import Outlet
from node.output.streams import outlet_of, unblock_output, write_all

MAX_LOG_BYTES = 10 * MIB
MAX_LINE_CHARACTERS = 2000

log = logging.getLogger("amends")


class _OneLineFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record)[:MAX_LINE_CHARACTERS])


class _OutletHandler(logging.Handler):
    def __init__(self, outlet: Outlet, encoding: str) -> None:
        super().__init__()
        self._outlet = outlet
        self._encoding = encoding

    def emit(self, record: logging.LogRecord) -> None:
        try:
            line = self.format(record) + "\n"
        except Exception:  # a user's application may log too
            self.handleError(record)
        else:
            self._outlet.put(line.encode(self._encoding, "backslashreplace"))


class _RotatingFile:
    """Python flushes its own handlers at exit, and would wait there for a file that blocks."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def write(self, data: bytes) -> None:
        if self._descriptor is None:
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        write_all(self._descriptor, data)
        if data.endswith(b"\n") and os.fstat(self._descriptor).st_size >= MAX_LOG_BYTES:
            full, self._descriptor = self._descriptor, None
            os.close(full)
            with suppress(FileNotFoundError):
                self._path.replace(f"{self._path}.1")


def log_to(path: Path | None) -> None:
    """A file keeps one earlier part beside it. Without one, the log goes to standard output."""
    unblock_output()
    outlet = Outlet(_RotatingFile(path).write) if path else outlet_of(sys.stdout.fileno())
    atexit.register(outlet.drain)
    handler = _OutletHandler(outlet, "utf-8" if path else sys.stdout.encoding)
    handler.setFormatter(_OneLineFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    log.setLevel(logging.INFO)


def dropped_lines() -> int:
    return sum(outlet.dropped_lines for outlet in Outlet.all)
