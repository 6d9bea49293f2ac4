"""`amends.search`."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from amends.api.callbacks import OnProgress, OnReuse, check_callbacks, counting
from amends.api.messages import readable_errors
from amends.experiments.hunt import first_failure
from amends.experiments.runner import open_runner
from amends.plain_values import whole_number
from consensus.errors import InputError
from devnet.scenario.library import scenario_as_toml
from node.files import write_file

MAX_RUNS = 1_000_000
MAX_FIRST_SEED = 2**52
FOUND_NAME = "found.toml"


@dataclass(frozen=True)
class Search:
    """All but `runs` are None if no run failed."""

    runs: int  # up to and with the one that failed
    seed: int | None = None  # the lowest that failed
    failure: str | None = None
    scenario: str | None = None  # as TOML, which `sim` replays with that seed


def search(
    *,
    runs: int = 200,
    seed: int = 0,
    colluding: bool = False,
    executor: Executor | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    on_progress: OnProgress | None = None,
    on_reuse: OnReuse | None = None,
) -> Search:
    """Hunt for a fork or a stall in random scenarios, one for each seed from `seed` on.

    With `colluding`, more power colludes than the protocol tolerates. The other arguments are those
    of `compare`. The folder `out` gets the journal, and a failing scenario as found.toml.
    """
    with readable_errors():
        runs = whole_number(runs, "runs", 1, MAX_RUNS)
        seed = whole_number(seed, "seed", 0, MAX_FIRST_SEED)
        if not isinstance(colluding, bool):
            raise InputError(f"colluding is {colluding!r}; give True or False")
        check_callbacks(on_progress=on_progress, on_reuse=on_reuse)
        result = Search(runs)
        with open_runner(executor=executor, cluster=cluster, out=out, most_jobs=runs) as runner:
            seeds = range(seed, seed + runs)
            if found := first_failure(seeds, colluding, runner, counting(on_progress, runs)):
                replay = replay_command(found.seed)
                toml = f"# Replay with: {replay}\n{scenario_as_toml(found.scenario)}"
                result = Search(found.seed - seed + 1, found.seed, found.failure, toml)
                if out is not None:
                    write_file(Path(out) / FOUND_NAME, toml)
    if on_reuse:
        on_reuse(runner.reused)
    return result


def replay_command(seed: int) -> str:
    return f"amends sim {FOUND_NAME} --seed {seed}"
