"""The workers of a Dask scheduler."""

import logging
import re
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from amends.experiments.errands import Answer, result_of, roll_call
from amends.experiments.workers import JOBS_PER_THREAD, Workers
from consensus.errors import InputError
from node.errors import Failure, one_line

CONNECT_SECONDS = 5
ANSWER_SECONDS = 30  # a scheduler that is at work may be slower than one that is greeted
NO_WORKERS_SECONDS = 30  # long enough for Dask to restart a worker that has died

_WATCH_SECONDS = 1
_LEAST_WINDOW, _MOST_WINDOW = 16, 65_536
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})/?")
_LOGGERS = ("distributed", "distributed.client", "tornado.application")


class _Cluster(Workers):
    def __init__(self, client: Any, executor: Executor) -> None:
        super().__init__(executor, _LEAST_WINDOW)
        self._client, self._address = client, client.scheduler.address
        self._next_watch = 0.0
        self._empty_since: float | None = None

    def call_the_roll(self) -> None:
        """Each job repeats the check, for those that join later or are too busy to answer now."""
        with suppress(OSError):
            answers = self._client.run(
                roll_call(), on_error="ignore", callback_timeout=ANSWER_SECONDS
            )
            for answer in answers.values():
                result_of(answer)

    def withdraw(self, futures: Iterable[Future[Answer]]) -> None:
        """Dask logs a traceback for a cancelled future. Closing a client withdraws its jobs."""

    def watch(self) -> None:
        if (now := time.monotonic()) < self._next_watch:
            return
        threads = self._threads()
        if threads is None:
            raise self._scheduler_lost()
        self._next_watch = now + _WATCH_SECONDS
        self.window = min(max(JOBS_PER_THREAD * threads, _LEAST_WINDOW), _MOST_WINDOW)
        self._empty_since = None if threads else self._empty_since or now
        if self._empty_since and now - self._empty_since >= NO_WORKERS_SECONDS:
            raise Failure(
                f"the cluster has had no workers for {NO_WORKERS_SECONDS} s; start one with: "
                f"dask worker {self._address}"
            )

    def explain(self, error: BaseException) -> Failure:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):  # Dask has tried it on several
            return super().explain(BrokenExecutor())
        return self._scheduler_lost() if self._threads() is None else super().explain(error)

    def _threads(self) -> int | None:
        """None if the scheduler is gone."""
        if self._client.status == "running":
            with suppress(Exception):  # the client may close at any point of the call
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        return None

    def _scheduler_lost(self) -> Failure:
        return Failure(
            f"the scheduler at {self._address} no longer answers; restart it, and run this again"
        )


@contextmanager
def on_executor(executor: Executor) -> Iterator[Workers]:
    """A caller's own. Behind Dask's is a cluster to watch, or losing its workers would hang us."""
    is_dasks = type(executor).__module__.startswith("distributed.")
    if is_dasks and (client := getattr(executor, "_client", None)) and client.scheduler:
        with _without_logs():
            yield _Cluster(client, executor)
    else:
        yield Workers(executor)


@contextmanager
def on_cluster(address: str) -> Iterator[Workers]:
    found = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not found or not 0 < int(found[1]) < 2**16:
        raise InputError(
            f"{address!r} is no address of a scheduler; write it as in tcp://127.0.0.1:8786"
        )
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            f"a cluster needs Dask ({error}); install it with: pip install 'amends[cluster]'"
        ) from None
    with _without_logs():
        client = _connect(distributed, address.removesuffix("/"))
        try:
            cluster = _Cluster(client, client.get_executor(pure=False))
            cluster.call_the_roll()
            yield cluster
        finally:
            _close(client)


def _connect(distributed: Any, address: str) -> Any:
    class Client(distributed.Client):  # type: ignore[misc]
        def start(self, **options: object) -> None:
            """Dask's own timeout leaves out the greeting, so a silent port would hang it."""
            try:
                super().start(callback_timeout=CONNECT_SECONDS, **options)
            except BaseException:
                _close(self)
                raise

    try:
        with warnings.catch_warnings():  # a table of libraries that no result depends on
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"no Dask scheduler answers at {address} within {CONNECT_SECONDS} s; check the "
            "address, or start one with: dask scheduler"
        ) from None
    except Exception as error:  # whatever listens there can make the client raise anything
        raise InputError(
            f"cannot use {address}: {type(error).__name__}: {one_line(error)}; check that it is "
            "a Dask scheduler, with this machine's version of Dask and its TLS settings"
        ) from None


def _close(client: Any) -> None:
    with suppress(Exception):  # it must not hide why the experiment ended
        client.close(timeout=CONNECT_SECONDS)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks about the mishaps that it gets over, and those that end in one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
