import logging
from dataclasses import replace

import pytest

from amends.experiments.optimiser import BATCH, Problem, optimise
from amends.experiments.runner import Runner, open_runner
from tests.amends.experiments.test_runner import Backwards
from tests.amends.experiments.users import AtOnce


def draw(trial):
    if trial.suggest_categorical("side", ["left", "right"]) == "left":
        return -trial.suggest_int("steps", 1, 1000)
    return trial.suggest_int("strides", 1, 100) * 10


NEAR_300 = Problem(draw, lambda x: [(x - 300,)], abs, int, lambda _, results: results)
BETWEEN = Problem(draw, lambda x: [(x - 300,), (x - 500,)], abs, int, lambda _, found: found, 2)


def trials_of(problem, count, seed=1, window=4, **more):
    return list(optimise(problem, Runner(Backwards(window), None, {}), count, seed, **more))


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("amends.experiments.runner._WAKE_SECONDS", 0)


def test_later_trials_learn_from_earlier_ones():
    losses = [each.losses[0] for each in trials_of(NEAR_300, 64)]
    assert sum(losses[-16:]) < sum(losses[:16]) / 2


@pytest.mark.parametrize("problem", [NEAR_300, BETWEEN])
def test_a_seed_decides_the_trials_whatever_the_workers_and_the_budget(problem):
    many = trials_of(problem, 3 * BATCH + 5, window=1)
    assert trials_of(problem, 2 * BATCH + 3, window=50) == many[: 2 * BATCH + 3]
    assert trials_of(problem, BATCH, seed=2**70) != many[:BATCH]
    assert all(each.results == [abs(x) for (x,) in problem.jobs(each.point)] for each in many)


def test_given_trials_come_first_and_may_be_partial():
    first = [{"side": "right", "strides": 30}, {"side": "left"}]
    exact, partial, _ = trials_of(NEAR_300, 3, first=first)
    assert (exact.point, exact.losses) == (300, (0,))
    assert partial.point < 0


def test_no_job_runs_twice_and_a_point_may_have_none():
    problem = replace(
        NEAR_300,
        draw=lambda trial: trial.suggest_int("x", 0, 3),
        jobs=lambda x: [(x,), (-1,)] if x else [],
        losses=lambda _, results: [sum(results) or 9],
    )
    workers = Backwards(window=4)
    tried = list(optimise(problem, Runner(workers, None, {}), 30, 1))
    assert {(each.point, *each.losses) for each in tried} == {(0, 9), (1, 2), (2, 3), (3, 4)}
    assert workers.submitted == 4


def test_it_goes_on_from_the_journal(tmp_path):
    with open_runner(executor=AtOnce(), out=tmp_path) as runner:
        before = list(optimise(NEAR_300, runner, 19, 1))
    with open_runner(executor=AtOnce(), out=tmp_path) as runner:
        assert list(optimise(NEAR_300, runner, 24, 1))[:19] == before
        assert runner.reused == len({each.point for each in before})


def test_optuna_says_nothing_and_keeps_its_level(caplog, recwarn):
    trials_of(BETWEEN, 1)  # imports it
    logger = logging.getLogger("optuna")
    logger.addHandler(caplog.handler)
    try:
        trials_of(BETWEEN, 3 * BATCH)
        trials_of(NEAR_300, 3 * BATCH)
    finally:
        logger.removeHandler(caplog.handler)
    assert (caplog.records, list(recwarn), logger.level) == ([], [], logging.INFO)
