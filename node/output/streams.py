"""Standard output and error behind outlets, so that a full pipe or Ctrl-S stops nothing.

The streams themselves are replaced, which also covers warnings, rich and a user's `print`.
"""

import asyncio
import io
import math
import os
import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from node.output.outlet import Outlet

_STREAMS = ("stdout", "stderr")


class _QueuedBytes(io.BufferedIOBase):
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.outlet = outlet_of(descriptor)
        self.is_used = False

    def write(self, data: Any) -> int:
        if isinstance(self.outlet.error, BrokenPipeError):  # so that `watch | head` ends
            raise BrokenPipeError(*self.outlet.error.args)
        self.is_used = True
        self.outlet.put(bytes(data))
        if _may_wait():  # these may be the last words of the process
            self.outlet.drain()
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)


class _QueuedText(io.TextIOWrapper):
    def __init__(self, original: io.TextIOWrapper) -> None:
        self.original = original
        self.queued = _QueuedBytes(original.fileno())
        buffer: Any = self.queued
        super().__init__(buffer, original.encoding, original.errors, line_buffering=True)


@cache
def outlet_of(descriptor: int) -> Outlet:
    return Outlet(partial(write_all, descriptor))


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        try:
            data = data[os.write(descriptor, data) :]
        except BlockingIOError:  # another process may have made a shared pipe non-blocking
            select.select([], [descriptor], [])


def unblock_output() -> None:
    """From now on, no write waits for a reader that has stalled."""
    for name in _STREAMS:
        stream = getattr(sys, name)
        if stream is getattr(sys, f"__{name}__") and isinstance(stream, io.TextIOWrapper):
            stream.flush()
            setattr(sys, name, _QueuedText(stream))


@contextmanager
def unblocked_output() -> Iterator[None]:
    """For the life of an event loop.

    A command that wrote meanwhile stays unblocked, or its last line could hang it after all.
    One that was silent has its result yet to print, and a result waits for its reader.
    """
    was_unblocked = bool(_queued_streams())
    unblock_output()
    try:
        yield
    finally:
        for outlet in Outlet.all:
            outlet.drain()
        streams = _queued_streams()
        if not was_unblocked and not any(each.queued.is_used for each in streams.values()):
            for name, stream in streams.items():
                setattr(sys, name, stream.original)


def wait_for_reader() -> None:
    """Make standard output block again, for a result, of which nothing may be dropped."""
    if stream := _queued_streams().get("stdout"):
        stream.queued.outlet.drain(stall_seconds=math.inf)
        sys.stdout = stream.original


def is_backed_up(stream: object) -> bool:
    return isinstance(stream, _QueuedText) and not stream.queued.outlet.is_empty


def _queued_streams() -> dict[str, _QueuedText]:
    streams = {name: getattr(sys, name) for name in _STREAMS}
    return {name: each for name, each in streams.items() if isinstance(each, _QueuedText)}


def _may_wait() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return threading.current_thread() is threading.main_thread()
    return False
