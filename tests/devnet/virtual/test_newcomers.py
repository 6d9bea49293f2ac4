"""What docs/newcomers.md says, in shorter runs of its study."""

from statistics import fmean

import pytest

from amends.experiments.runner import open_runner
from studies.newcomers import honest
from studies.newcomers.attackers import NODES, TACTICS, Attack, Habit, costs
from tests.amends.experiments.users import AtOnce


@pytest.fixture(scope="module")
def slowdown():
    def measure(policy, habit, tactic):
        return costs(runner, Attack(policy, habit, TACTICS[tactic]), 500, [1])[0].slowdown

    with open_runner(executor=AtOnce()) as runner:
        yield measure


@pytest.mark.parametrize("habit", [Habit(), Habit(20), Habit(20, away=2)])
def test_the_team_never_has_more_than_two_seats(habit):
    changes, keys = habit.changes(200)
    present = {f"node{index}" for index in range(NODES)}
    for change in changes:
        assert change.validator in keys
        (present.add if change.power else present.remove)(change.validator)
        assert len(present.intersection(keys)) <= 2
    assert len(present) == NODES


def test_fresh_keys_pay_against_restitution_and_returning_does_not(slowdown):
    kept, returning, fresh = (
        slowdown("restitution", habit, "skips") for habit in (Habit(), Habit(20, 2), Habit(20))
    )
    assert returning == pytest.approx(kept, abs=0.03)
    assert fresh > 3 * kept


def test_an_honest_newcomer_soon_proposes_but_pays_for_an_early_slip():
    waits = [honest.welcome("restitution", 30, seed).waited for seed in range(1, 4)]
    assert fmean(waits) < 3 * (NODES + 1)
    new, old = (honest.heights_out_for_a_slip("restitution", 30, 1, each) for each in (NODES, 0))
    assert (new > 200, old) == (True, 0)
