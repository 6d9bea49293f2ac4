"""The random search, over many seeds at once."""

import pickle
from collections.abc import Callable, Iterable
from contextlib import closing

from amends.experiments.runner import Runner
from amends.experiments.search import Finding, random_scenario, try_seed


def first_failure(
    seeds: Iterable[int], colluding: bool, runner: Runner, on_run: Callable[[], None]
) -> Finding | None:
    """The first in the order of the seeds, whichever finishes first."""
    jobs = ((seed, colluding) for seed in seeds)
    with closing(runner.map(_failure_of, jobs, str, on_run)) as results:
        for (seed, _), failure in results:
            if failure:
                # A copy is printed with its default settings too, which the original leaves out.
                scenario = pickle.loads(pickle.dumps(random_scenario(seed, colluding)))
                return Finding(seed, scenario, failure)
    return None


def _failure_of(seed: int, colluding: bool) -> str:
    finding = try_seed(seed, colluding)
    return finding.failure if finding else ""
