"""The signals that stop a command. One that was ignored at its start, as by nohup, stays so."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from node.signals import is_ignored

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_stopping: ContextVar[asyncio.Event | None] = ContextVar("stopping", default=None)


@contextmanager
def stop_signals() -> Iterator[asyncio.Event]:
    """An event that is set by Ctrl-C, SIGTERM or a closed terminal. Nested blocks share one."""
    if (outer := _stopping.get()) is not None:
        yield outer
        return
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    token = _stopping.set(stopping)
    heeded = [number for number in _STOP_SIGNALS if not is_ignored(number)]
    for number in heeded:
        loop.add_signal_handler(number, stopping.set)
    try:
        yield stopping
    finally:
        _stopping.reset(token)
        for number in heeded:
            loop.remove_signal_handler(number)
