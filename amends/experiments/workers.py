"""Where jobs run: on a caller's executor, or on this machine's cores."""

import os
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from threading import Thread

from amends.experiments.errands import Answer
from node.errors import Failure, one_line

JOBS_PER_THREAD = 4  # so that a worker never waits for its next one

_JOBS_ON_ANY_EXECUTOR = 1024  # an executor does not tell its size
_PARENT_CHECK_SECONDS = 0.2


class Workers:
    """A caller's executor, which is never shut down. The other kinds know more about theirs."""

    shares_imports = False  # whether they can import whatever this process can

    def __init__(self, executor: Executor, window: int = _JOBS_ON_ANY_EXECUTOR) -> None:
        self._executor = executor
        self.window = window  # the most jobs that they are given at once

    def submit(self, errand: Callable[[], Answer]) -> Future[Answer]:
        return self._executor.submit(errand)

    def withdraw(self, futures: Iterable[Future[Answer]]) -> None:
        for future in futures:
            future.cancel()

    def watch(self) -> None:
        """Called often. Raises if the jobs under way will never finish."""

    def explain(self, error: BaseException) -> Failure:
        """Why the executor gave no answer."""
        if isinstance(error, BrokenExecutor):
            return Failure(
                "a worker died in the middle of a run; check that your code does not crash or "
                "exit and that memory suffices, then run this again"
            )
        if isinstance(error, CancelledError):
            return Failure("the executor cancelled a run; keep it running, and run this again")
        return Failure(
            f"the executor failed: {type(error).__name__}: {one_line(error)}; "
            "mend it, and run this again"
        )


class _Cores(Workers):
    shares_imports = True

    def submit(self, errand: Callable[[], Answer]) -> Future[Answer]:
        """A worker that this starts inherits the mask, so the parent alone answers Ctrl-C."""
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(errand)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def withdraw(self, futures: Iterable[Future[Answer]]) -> None:
        """They are few, and loky stumbles over a cancelled future when it ends its workers."""


@contextmanager
def on_this_machine(most_jobs: int | None) -> Iterator[Workers]:
    """Leaving ends the workers at once. Unlike multiprocessing, loky never reruns the script."""
    import loky

    resource_tracker.ensure_running()  # later, it would lift the mask that `submit` sets
    cores = loky.cpu_count()  # heeds the affinity, and a container's quota
    size = max(min(cores, most_jobs or cores), 1)
    pool = loky.ProcessPoolExecutor(
        size,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        env={"PYTHONSAFEPATH": "1"},  # a random.py in the current folder must shadow nothing
    )
    try:
        with warnings.catch_warnings():
            # loky takes the memory of one long run for a leak. Replacing that worker loses nothing.
            warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
            yield _Cores(pool, JOBS_PER_THREAD * size)
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """A worker does not outlive its parent, however that ends."""
    Thread(target=_exit_with_parent, args=[parent], daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)
