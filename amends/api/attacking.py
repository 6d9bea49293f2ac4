"""`amends.attack`."""

import os
from concurrent.futures import Executor
from itertools import count
from typing import Any

from msgspec.structs import replace

from amends.api.callbacks import OnProgress, OnReuse, check_callbacks
from amends.api.messages import readable_errors
from amends.api.results import as_path
from amends.checking import check
from amends.experiments.attack import campaign
from amends.experiments.attack.gauge import GOALS, Gauge, job_of
from amends.experiments.attack.shortening import with_changes_up_to, with_heights
from amends.experiments.attack.teams import teams_within
from amends.experiments.optimiser import MAX_TRIALS
from amends.experiments.runner import open_runner
from amends.inputs import ScenarioSource, SettingsSource, read_inputs
from amends.plain_values import as_plain_json, whole_number
from amends.reports.attack import attack_as_json, attack_scenario
from amends.reports.attack_words import effect
from consensus.errors import InputError, suggestion
from consensus.user_code import Factory, providing
from devnet.scenario.scenario import MAX_HEIGHTS
from node.errors import one_line

DEFAULT_TRIALS = 120
MAX_SEEDS = 100
MAX_SEARCH_SEED = 2**52


class Attack:
    """The worst attack that was found. As the last value of a notebook's cell it tells of it."""

    def __init__(self, title: str, findings: campaign.Findings) -> None:
        self._title = title
        self._findings = findings

    @property
    def scenario(self) -> str:
        """As TOML, which `sim` replays."""
        return attack_scenario(self._findings)

    def summary(self) -> dict[str, Any]:
        """What `amends attack --json` prints."""
        return as_plain_json(attack_as_json(self._findings))

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write summary.json, attack.toml and report.html, as `--out` does."""
        from amends.reports.attack_page import write_attack

        write_attack(as_path(directory), self._title, self._findings)

    def __repr__(self) -> str:
        found = self._findings
        what = effect(found.worst, found.goal)
        return one_line(f"<Attack on {found.scenario.policy} in {self._title}: {what}>")

    def _repr_html_(self) -> str:
        from amends.reports.attack_page import inline_attack

        return inline_attack(self._title, self._findings)


def attack(
    scenario: ScenarioSource,
    *,
    policy: str | Factory | None = None,
    goal: str = "slow",
    trials: int = DEFAULT_TRIALS,
    seed: int = 1,
    seeds: int = 3,
    heights: int | None = None,
    search_heights: int | None = None,
    replay_heights: int | None = None,
    settings: SettingsSource | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    on_progress: OnProgress | None = None,
    on_reuse: OnReuse | None = None,
) -> Attack:
    """Find the worst that less than a third of the power can do to a policy.

    `goal` is "slow", "frame" or "capture". The search makes `trials` runs of `search_heights` on
    the fast engine. Its finalists run for `heights`, by default the scenario's, with the seeds from
    1 to `seeds`. The best, and the reacting attacks, then run for `replay_heights` on the full
    simulator; 0 leaves that out. The other arguments are those of `compare`.
    """
    with readable_errors():
        if not isinstance(goal, str) or goal not in GOALS:
            raise InputError(f"unknown goal {goal!r:.60}; {suggestion(str(goal), GOALS)}")
        check_callbacks(on_progress=on_progress, on_reuse=on_reuse)
        inputs = read_inputs(scenario, policy, settings)
        target = replace(inputs.scenario, variants=())
        if heights is not None:
            target = with_heights(target, whole_number(heights, "heights", 1, MAX_HEIGHTS))
        if search_heights is None:
            search_heights = campaign.usual_search_heights(target)
        if replay_heights is None:
            replay_heights = campaign.usual_replay_heights(target)
        budget = campaign.Budget(
            whole_number(trials, "trials", 1, MAX_TRIALS),
            whole_number(seed, "seed", 0, MAX_SEARCH_SEED),
            whole_number(seeds, "seeds", 1, MAX_SEEDS),
            min(whole_number(search_heights, "search_heights", 1, MAX_HEIGHTS), target.heights),
            min(whole_number(replay_heights, "replay_heights", 0, MAX_HEIGHTS), target.heights),
        )
        with providing(inputs.code):
            campaign.require_fast_engine(job_of(target, 0, "fast")[0])
            given = target
            if given.changes and not given.takes_changes():
                target = with_changes_up_to(given, 0)
            teams_within(target, with_heights(target, budget.search_heights))
            check([given], inputs.named_settings)
        counter, total = count(1), budget.runs

        def advance() -> None:
            if on_progress:
                on_progress(min(next(counter), total - 1), total)

        with open_runner(executor=executor, cluster=cluster, out=out, code=inputs.code) as runner:
            found = campaign.campaign(target, goal, budget, Gauge(runner, advance))
            result = Attack(inputs.title, found)
            if out is not None:  # while the folder is still locked
                result.write(out)
    if on_progress:
        on_progress(total, total)
    if on_reuse:
        on_reuse(runner.reused)
    return result


def findings_of(result: Attack) -> campaign.Findings:
    """For the command. As a method it would be public."""
    return result._findings
