"""Jobs in, results out, wherever they run. Every experiment goes through here."""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from amends.experiments.cluster import on_cluster, on_executor
from amends.experiments.encoding import decode, encode, spelled_out
from amends.experiments.errands import DONE, UNFIT, Answer, errand, result_of
from amends.experiments.journal import Journal, open_journal
from amends.experiments.parcels import Parcel, references_in
from amends.experiments.release import release
from amends.experiments.workers import Workers, on_this_machine
from consensus.errors import InputError
from consensus.limits import MIB
from consensus.user_code import Factory

Job = TypeVar("Job", bound=tuple[Any, ...])
Result = TypeVar("Result")

# While a slow job holds up the order, the workers go on for this many windows.
WINDOWS_AHEAD = 16

_MOST_CODE_IN_FLIGHT_BYTES = 1024 * MIB  # each job carries a copy
_REMEMBERED_PARCELS = 64
_WAKE_SECONDS = 0.5


@dataclass
class _Turn(Generic[Job]):
    job: Job
    key: str
    answer: Answer | None = None


class Runner:
    """A job is a tuple of arguments that JSON can hold. It must decide its result.

    The function to call travels to the workers, and so does the users' code that any `Scenario`
    among the arguments names.
    """

    def __init__(
        self, workers: Workers, journal: Journal | None, code: Mapping[str, Factory]
    ) -> None:
        self.reused = 0  # results that came from the journal
        self._workers, self._journal = workers, journal
        self._parcel = lru_cache(_REMEMBERED_PARCELS)(
            partial(
                Parcel, given=code, shares_imports=workers.shares_imports, is_kept=bool(journal)
            )
        )

    def check(self, work: Factory, jobs: Iterable[Job]) -> None:
        """Raise now, and not hours into the experiment, if their code cannot be sent."""
        for job in jobs:
            self._parcel(work, references_in(job))

    def map(
        self,
        work: Callable[..., Result],
        jobs: Iterable[Job],
        kind: type[Result],
        on_done: Callable[[], None] = lambda: None,
    ) -> Generator[tuple[Job, Result], None, None]:
        """Each job with `work(*job)`, in the order of the jobs. A job's error keeps its place too.

        Jobs are drawn only as there is room, so they may be endless. Closing withdraws the rest.
        """
        remaining = iter(jobs)
        turns: deque[_Turn[Job]] = deque()
        flying: dict[Future[Answer], _Turn[Job]] = {}
        landed: SimpleQueue[Future[Answer]] = SimpleQueue()
        window = 1
        try:
            while True:
                while not landed.empty():
                    self._land(landed.get(), flying, on_done)
                has_room = len(flying) < window and len(turns) < WINDOWS_AHEAD * window
                if turns and (answer := turns[0].answer):
                    yield turns.popleft().job, decode(result_of(answer), kind)
                elif has_room and (job := next(remaining, None)) is not None:
                    parcel = self._parcel(work, references_in(job))
                    turns.append(turn := self._look_up(parcel, job))
                    if turn.answer:
                        on_done()
                    else:
                        flying[future := self._submit(parcel, job)] = turn
                        future.add_done_callback(landed.put)
                    affordable = _MOST_CODE_IN_FLIGHT_BYTES // len(parcel.packed)
                    window = min(self._workers.window, affordable)
                elif turns:
                    self._workers.watch()
                    with suppress(Empty):
                        self._land(landed.get(timeout=_WAKE_SECONDS), flying, on_done)
                else:
                    return
        finally:
            self._workers.withdraw(flying)

    def _look_up(self, parcel: Parcel, job: Job) -> _Turn[Job]:
        if self._journal is None:
            return _Turn(job, "")
        key = hashlib.sha256(encode([release(), parcel.fingerprint, spelled_out(job)])).hexdigest()
        if (stored := self._journal.find(key)) is None:
            return _Turn(job, key)
        self.reused += 1
        return _Turn(job, key, (DONE, stored))

    def _submit(self, parcel: Parcel, job: Job) -> Future[Answer]:
        self._workers.watch()
        call = errand(parcel, tuple(job))
        try:
            return self._workers.submit(call)
        except Exception as error:  # a caller's executor can raise anything
            raise self._workers.explain(error) from error

    def _land(
        self,
        future: Future[Answer],
        flying: dict[Future[Answer], _Turn[Job]],
        on_done: Callable[[], None],
    ) -> None:
        """A result is stored as it comes, since its turn may be far off."""
        turn = flying.pop(future)
        try:
            turn.answer = future.result()
        except Exception as error:
            raise self._workers.explain(error) from error
        if turn.answer[0] in (DONE, UNFIT):  # the latter raises: it is no fault of this job
            result = result_of(turn.answer)
            if self._journal:
                self._journal.add(turn.key, result)
            on_done()


@contextmanager
def open_runner(
    *,
    executor: Executor | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    code: Mapping[str, Factory] | None = None,
    most_jobs: int | None = None,
) -> Iterator[Runner]:
    """`code` has the classes that were given directly. `most_jobs` spares starting idle workers."""
    if executor is not None and cluster is not None:
        raise InputError("both an executor and a cluster are given; leave one out")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}; give a concurrent.futures.Executor, such "
            "as ProcessPoolExecutor() or a Dask client's get_executor()"
        )
    if out is not None and not isinstance(out, (str, os.PathLike)):
        raise InputError(f"out is {out!r}; give the path of a folder")
    with ExitStack() as stack:
        journal = None if out is None else stack.enter_context(open_journal(Path(out)))
        if executor is not None:
            workers = stack.enter_context(on_executor(executor))
        elif cluster is not None:
            workers = stack.enter_context(on_cluster(cluster))
        else:
            workers = stack.enter_context(on_this_machine(most_jobs))
        yield Runner(workers, journal, code or {})
