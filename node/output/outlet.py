"""A bounded queue in front of something that may block, with a thread that empties it."""

import os
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime
from select import PIPE_BUF
from threading import Condition, Thread
from typing import ClassVar

from consensus.limits import MIB

MAX_QUEUED_BYTES = MIB
STALL_SECONDS = 2


class Outlet:
    """What does not fit, or cannot be written, is dropped. A line in its place says how much."""

    all: ClassVar[list["Outlet"]] = []

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.write = write
        self.dropped_lines = 0
        self.error: OSError | None = None  # of the latest write
        self._start_empty()
        os.register_at_fork(after_in_child=self._start_empty)  # a fork has no threads
        Outlet.all.append(self)

    def _start_empty(self) -> None:
        self._changed = Condition()
        self._queue: deque[bytes | int] = deque()  # a number stands for that many dropped lines
        self._queued_bytes = 0
        self._is_writing = False
        self._progress_at = 0.0
        self._thread: Thread | None = None

    @property
    def is_empty(self) -> bool:
        return not self._queue and not self._is_writing

    def put(self, data: bytes) -> None:
        with self._changed:
            if self.is_empty:
                self._progress_at = time.monotonic()
            gap = last if self._queue and isinstance(last := self._queue[-1], int) else 0
            # A gap lasts until half is free, or a slow reader would get little but notices.
            if self._queued_bytes + len(data) <= MAX_QUEUED_BYTES // (2 if gap else 1):
                self._queue.append(data)
                self._queued_bytes += len(data)
            elif lines := data.count(b"\n"):
                self.dropped_lines += lines
                if gap:
                    self._queue.pop()
                self._queue.append(gap + lines)
            if self._thread is None:
                self._thread = Thread(target=self._keep_writing, daemon=True)
                self._thread.start()
            self._changed.notify_all()

    def drain(self, stall_seconds: float = STALL_SECONDS) -> None:
        """Wait until all is written, or until nothing has been for so long."""
        with self._changed:
            while not self.is_empty and time.monotonic() - self._progress_at < stall_seconds:
                self._changed.wait(0.1)

    def _keep_writing(self) -> None:
        unreported_lines = 0
        while True:
            entry = self._take()
            if isinstance(entry, int):
                unreported_lines += entry
            if unreported_lines and self._try_writing(_notice(unreported_lines)):
                unreported_lines = 0
            if isinstance(entry, bytes) and not self._try_writing(entry):
                unreported_lines += entry.count(b"\n")
                with self._changed:
                    self.dropped_lines += entry.count(b"\n")

    def _take(self) -> bytes | int:
        with self._changed:
            self._is_writing = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._queue)
            self._is_writing = True
            entry = self._queue.popleft()
            if isinstance(entry, bytes):
                self._queued_bytes -= len(entry)
            return entry

    def _try_writing(self, data: bytes) -> bool:
        try:
            # In pieces, so that a slow reader is not taken for a stalled one.
            for start in range(0, len(data), PIPE_BUF):
                self.write(data[start : start + PIPE_BUF])
                self._progress_at = time.monotonic()
        except OSError as error:
            self.error = error
            return False
        self.error = None
        return True


def _notice(lines: int) -> bytes:
    now = datetime.now().isoformat(" ", "milliseconds").replace(".", ",")  # as `logging` has it
    return f"{now} WARNING dropped {lines} lines that could not be written\n".encode()
