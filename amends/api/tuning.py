"""`amends.tune`."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

from amends.api.callbacks import OnProgress, OnReuse, check_callbacks
from amends.api.messages import readable_errors
from amends.api.results import as_path
from amends.api.tuning_plan import SEEDS, TRIALS, TUNING_SEEDS, read_plan
from amends.checking import warn
from amends.experiments.runner import open_runner
from amends.experiments.tuning.frontier import find_frontier
from amends.experiments.tuning.plan import Findings
from amends.experiments.tuning.spaces import why_nothing_to_tune
from amends.inputs import OwnCode, ScenarioSource, SettingsSource
from amends.plain_values import as_plain_json
from amends.reports.frontier import frontier_rows, frontier_title
from amends.reports.words import counted
from consensus.errors import InputError
from consensus.user_code import Factory, providing
from node.errors import one_line


class Tuning:
    """A policy's frontier of slowdown against honest exclusion. A notebook shows its picture."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def summary(self) -> dict[str, Any]:
        """What `amends tune --json` prints. Each point's `settings` suit `simulate`."""
        return as_plain_json(self._findings)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of frontier.csv: one for each point."""
        return frontier_rows(self._findings)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write summary.json, frontier.csv, frontier.png and report.html, as `--out` does."""
        from amends.reports.output import write_tuning

        write_tuning(as_path(directory), self._findings, self._picture)

    def __repr__(self) -> str:
        findings = self._findings
        points = f"{counted(len(findings.frontier), 'point')} on the frontier"
        ending = f"FAILED: {findings.failure}" if findings.failure else points
        return one_line(f"<Tuning of {frontier_title(findings)}: {ending}>")

    def _repr_html_(self) -> str:
        from amends.reports.report import inline_tuning

        return inline_tuning(self._findings, self._picture)

    def _repr_png_(self) -> bytes:
        return self._picture

    @cached_property
    def _picture(self) -> bytes:
        from amends.reports.pictures import frontier_picture

        findings = self._findings
        return frontier_picture({frontier_title(findings): [findings]})


def findings_of(tuning: Tuning) -> Findings:
    """For the command, and for studies."""
    return tuning._findings


def tune(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    policy: str | Factory | None = None,
    trials: int = TRIALS,
    seed: int = 1,
    settings: SettingsSource | None = None,
    ranges: Mapping[str, str] | None = None,
    heights: int | None = None,
    seeds: int = SEEDS,
    tuning_seeds: int = TUNING_SEEDS,
    engine: str | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    on_progress: OnProgress | None = None,
    on_reuse: OnReuse | None = None,
) -> Tuning:
    """Find the settings that best trade slowdown against honest exclusion, in the worst scenario.

    Each of the `trials` runs on `tuning_seeds` seeds. The best are then checked on the seeds from 1
    to `seeds`, which give the figures. `settings` are held fixed, and `ranges` add to the policy's
    own or replace them, as in `{"credit": "1..20:log"}`. `engine` is by default the fast one,
    where that can run a scenario. The other arguments are those of `compare`.

    `on_progress(done, total)` is called after each trial and each check.
    """
    with readable_errors(), providing(code := OwnCode()):
        check_callbacks(on_progress=on_progress, on_reuse=on_reuse)
        plan = read_plan(
            scenarios,
            code,
            policy=policy,
            trials=trials,
            seed=seed,
            settings=settings,
            ranges=ranges,
            heights=heights,
            seeds=seeds,
            tuning_seeds=tuning_seeds,
            engine=engine,
        )
        if not plan.ranges:
            raise InputError(why_nothing_to_tune(plan.policy))
        with open_runner(executor=executor, cluster=cluster, out=out, code=code) as runner:
            for text in plan.warnings:
                warn(text)
            findings = find_frontier(plan, runner, on_progress or (lambda *_: None))
            result = Tuning(findings)
            if out is not None:  # while the folder is still locked
                result.write(out)
    for text in findings.warnings[len(plan.warnings) :]:
        warn(text)
    if on_reuse:
        on_reuse(runner.reused)
    return result
