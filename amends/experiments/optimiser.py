"""Optuna chooses points, and the runner tries them.

Points are chosen in batches of a fixed size, and each batch is judged whole before the next is
chosen. So a seed gives the same trials on any number of workers. Nothing of Optuna's is stored:
run again, it chooses the same points, and the runner finds their results in its journal.
"""

import logging
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from hashlib import sha256
from random import Random
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from amends.experiments.encoding import encode, spelled_out
from amends.experiments.runner import Runner

if TYPE_CHECKING:
    import optuna

Point = TypeVar("Point")
Result = TypeVar("Result")

BATCH = 8  # more would keep more workers busy, and learn less from each trial
MAX_TRIALS = 10_000  # choosing a point takes longer with every trial before it


@dataclass(frozen=True)
class Problem(Generic[Point, Result]):
    """`draw` makes a point with the trial's `suggest_*`, and each of its `jobs` goes to `work`.

    `losses` turns their results into a finite number for each objective, of which less is better.
    A point that cannot be run has no jobs, and should get losses worse than any real ones.
    """

    draw: Callable[["optuna.Trial"], Point]
    jobs: Callable[[Point], Sequence[tuple[Any, ...]]]
    work: Callable[..., Result]
    kind: type[Result]
    losses: Callable[[Point, Sequence[Result]], Sequence[float]]
    objectives: int = 1


@dataclass(frozen=True)
class Tried(Generic[Point, Result]):
    point: Point
    results: Sequence[Result]  # in the order of its jobs
    losses: tuple[float, ...]


def optimise(
    problem: Problem[Point, Result],
    runner: Runner,
    trials: int,
    seed: int,
    first: Iterable[Mapping[str, object]] = (),
    known: dict[bytes, Result] | None = None,
) -> Generator[Tried[Point, Result], None, None]:
    """Each trial in turn. More `trials` begin with the same ones, and no job is run twice.

    The trials begin with `first`: values by the names that `draw` asks for, each within its range.
    Those that one leaves out are chosen as usual. `known` is as for `evaluate`.
    """
    study = _new_study(problem.objectives, seed)
    for values in first:
        study.enqueue_trial(dict(values))
    known = {} if known is None else known
    for start in range(0, trials, BATCH):
        asked, points = [], []
        for _ in range(min(BATCH, trials - start)):  # a draw must not see the trials after it
            asked.append(study.ask())
            points.append(problem.draw(asked[-1]))
        with closing(evaluate(problem, runner, points, known)) as batch:
            for trial, tried in zip(asked, batch, strict=True):
                study.tell(trial, tried.losses)
                yield tried


def evaluate(
    problem: Problem[Point, Result],
    runner: Runner,
    points: Sequence[Point],
    known: dict[bytes, Result] | None = None,
) -> Generator[Tried[Point, Result], None, None]:
    """Points of the caller's choice. `known` keeps the jobs' results from one call to the next."""
    known = {} if known is None else known
    jobs = [[(job_key(job), job) for job in problem.jobs(point)] for point in points]
    new = {key: job for own in jobs for key, job in own if key not in known}
    with closing(runner.map(problem.work, new.values(), problem.kind)) as answers:
        for point, own in zip(points, jobs, strict=True):
            for key, _ in own:
                if key not in known:  # then it is the next to come
                    _, known[key] = next(answers)
            results = [known[key] for key, _ in own]
            yield Tried(point, results, tuple(problem.losses(point, results)))


def job_key(job: tuple[Any, ...]) -> bytes:
    """A digest, since a scenario may hold a long trace."""
    return sha256(encode(spelled_out(job))).digest()


def _new_study(objectives: int, seed: int) -> "optuna.Study":
    import optuna

    sampler = optuna.samplers.TPESampler(seed=Random(str(seed)).getrandbits(32))  # all it takes
    logger = logging.getLogger("optuna")
    level = logger.level
    logger.setLevel(logging.WARNING)  # it announces a new study, and nothing after that
    try:
        return optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
    finally:
        logger.setLevel(level)
