"""Tune on some seeds, and check the best settings on others."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache, partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from amends.experiments.optimiser import Problem, Tried, evaluate, optimise
from amends.experiments.runner import Runner
from amends.experiments.tuning.cautions import cautions_after
from amends.experiments.tuning.judging import (
    Candidate,
    Measured,
    candidate,
    jobs_of,
    judged,
    run_job,
)
from amends.experiments.tuning.plan import CaseSummary, Findings, Plan, Point
from amends.experiments.tuning.ranges import OPTION

if TYPE_CHECKING:
    import optuna

# A few seeds rank settings only roughly, so a short frontier is checked with its runners-up.
FEWEST_FINALISTS, MOST_FINALISTS = 8, 16

_NO_GOOD = (2.0, 2.0)  # no slowdown or share is above 1


def find_frontier(
    plan: Plan, runner: Runner, on_progress: Callable[[int, int], object] = lambda *_: None
) -> Findings:
    """`on_progress` counts the trials, and then the settings that are checked."""
    trials = plan.trials if plan.ranges else 1
    tuning, tried = _problem(plan, plan.tuning_seeds), []
    first = [_present_parameters(plan)]
    known: dict[bytes, Measured] = {}  # one twin may serve all seeds
    with closing(optimise(tuning, runner, trials, plan.seed, first, known)) as found:
        for each in found:
            tried.append(each)
            on_progress(len(tried), trials + FEWEST_FINALISTS)
    points = _points(plan, plan.tuning_seeds, tried)
    finalists = [tried[index].point for index in dict.fromkeys([0, *_finalists(points)])]
    checked = []
    with closing(evaluate(_problem(plan, plan.check_seeds), runner, finalists, known)) as found:
        for each in found:
            checked.append(each)
            on_progress(trials + len(checked), trials + len(finalists))
    survivors = _points(plan, plan.check_seeds, checked)
    best = undominated(survivors)
    refused = sum(bool(each.point.refusal) for each in tried)
    return Findings(
        release=version("amends"),
        policy=plan.policy,
        scenarios=[CaseSummary(name, s.nodes, s.heights, on) for name, s, on in plan.cases],
        ranges={key: str(each) for key, each in plan.ranges.items()},
        seed=plan.seed,
        trials=trials,
        refused_trials=refused,
        failed_trials=sum(bool(each.failure) for each in points) - refused,
        tuning_seeds=list(plan.tuning_seeds),
        check_seeds=list(plan.check_seeds),
        present=survivors[0],
        frontier=[survivors[index] for index in best],
        dropped=[each for index, each in enumerate(survivors) if index not in (0, *best)],
        warnings=[*plan.warnings, *cautions_after(plan, points)],
        failure=None if best else f"no settings passed every run; {survivors[0].failure}",
    )


def undominated(points: Sequence[Point], without: Sequence[int] = ()) -> list[int]:
    """Their indices, by rising slowdown. Of equal points the first stays."""
    sound = {index for index, each in enumerate(points) if not each.failure}.difference(without)
    kept: list[int] = []
    for index in sorted(sound, key=lambda index: (points[index].losses, index)):
        if not kept or points[index].losses[1] < points[kept[-1]].losses[1]:
            kept.append(index)
    return kept


def _finalists(points: Sequence[Point]) -> list[int]:
    chosen = undominated(points)
    if len(chosen) > MOST_FINALISTS:  # evenly, with both ends
        step = (len(chosen) - 1) / (MOST_FINALISTS - 1)
        return [chosen[round(number * step)] for number in range(MOST_FINALISTS)]
    while (room := FEWEST_FINALISTS - len(chosen)) > 0:
        taken = [points[index].settings for index in chosen]
        repeats = [index for index, each in enumerate(points) if each.settings in taken]
        if not (runners_up := undominated(points, repeats)):
            break
        chosen += runners_up[:room]
    return chosen


def _points(plan: Plan, seeds: range, tried: Sequence[Tried[Candidate, Measured]]) -> list[Point]:
    return [judged(plan, seeds, each.point, each.results) for each in tried]


def _problem(plan: Plan, seeds: range) -> Problem[Candidate, Measured]:
    checked = cache(lambda *changes: candidate(plan, dict(changes)))

    def draw(trial: "optuna.Trial") -> Candidate:
        if trial.number:
            return checked(*((key, each.draw(trial, key)) for key, each in plan.ranges.items()))
        for key in _present_parameters(plan):  # only so that Optuna learns from them
            plan.ranges[key].draw(trial, key)
        return checked()

    def losses(chosen: Candidate, results: Sequence[Measured]) -> tuple[float, float]:
        point = judged(plan, seeds, chosen, results)
        return _NO_GOOD if point.failure else point.losses

    return Problem(draw, partial(jobs_of, plan, seeds), run_job, Measured, losses, objectives=2)


def _present_parameters(plan: Plan) -> dict[str, object]:
    """Without those that are out of range, or left to the policy."""
    parameters = {}
    for key, each in plan.ranges.items():
        option = plan.present.options.get(key.removeprefix(OPTION))
        if (parameter := each.parameter_for(getattr(plan.present, key, option))) is not None:
            parameters[key] = parameter
    return parameters
