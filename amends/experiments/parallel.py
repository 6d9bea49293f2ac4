"""Spread simulations over all cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from threading import Thread
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def on_all_cores(
    work: Callable[[Job], Result], jobs: Sequence[Job]
) -> Generator[Result, None, None]:
    """Results come in the order of the jobs. Leaving early ends the workers at once."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        max_workers=max(min(os.cpu_count() or 1, len(jobs)), 1),
        mp_context=multiprocessing.get_context("spawn"),  # forking beside threads can deadlock
        initializer=_follow_parent,
    )
    try:
        yield from pool.map(work, jobs)
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()  # it may have inherited an ignored SIGTERM
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """The parent alone answers Ctrl-C, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
