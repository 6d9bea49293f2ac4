"""Wait for a coroutine from any thread, even one whose own event loop is running."""

import asyncio
from collections.abc import Coroutine
from contextlib import closing, suppress
from threading import Event, Thread
from typing import Any, TypeVar

T = TypeVar("T")


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    """It runs on a loop and a thread of its own. Ctrl-C cancels it."""
    loop, ended = asyncio.SelectorEventLoop(), Event()
    task = loop.create_task(work)

    def run() -> None:
        try:
            with closing(loop):
                loop.run_until_complete(asyncio.wait([task]))
                loop.run_until_complete(loop.shutdown_asyncgens())
        finally:
            ended.set()

    try:
        Thread(target=run, name="amends", daemon=True).start()
        ended.wait()
    finally:
        with suppress(RuntimeError):  # the loop is closed, since the work is done
            loop.call_soon_threadsafe(task.cancel)
    return task.result()
