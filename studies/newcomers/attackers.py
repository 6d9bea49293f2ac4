"""Two of seven validators attack, and keep their keys, leave and return, or take fresh ones."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from amends.experiments.attack.gauge import Tally, tally_of
from amends.experiments.attack.plans import Plan
from amends.experiments.attack.searching import FIRST_SEARCH_SEED
from amends.experiments.runner import Runner
from devnet.faults.kind import Names
from devnet.scenario.changes import PlannedChange
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from node.errors import Failure

NODES = 7
LINKS = Network(delay="20ms")

_TEAM = ("node5", "node6")
_TRIAL_PERIODS = 20
_LAST = Plan(team=(), strikes=("last",), margin="2ms")
_DATED = replace(_LAST, strikes=("last@+10s",))
TACTICS = {
    "skips": Plan(team=(), strikes=("skip",)),
    "late": _LAST,
    "dates, late": replace(_DATED, otherwise="last"),
    "dates, skips": replace(_DATED, otherwise="skip"),
    "reads": replace(_LAST, strikes=("skip", "last"), foresight=16),
}
HIDDEN_LOCK = Plan(team=(), reacting="hidden-lock")


class Habit(NamedTuple):
    """What each attacker does once in `period` heights. The two take turns."""

    period: int = 0  # or never
    away: int = 0  # the heights until it returns; with none, a fresh key takes its place at once

    def changes(self, heights: int) -> tuple[list[PlannedChange], Names]:
        """And all the keys that the team has had."""
        keys, changes = [*_TEAM], []
        step = self.period // len(_TEAM) or heights
        for number, at in enumerate(range(step + 1, heights + 1 - self.away, step)):
            if not self.away:
                keys.append(f"node{NODES + number}")
            leaver = keys[number % len(keys)]
            changes.append(PlannedChange(at, leaver, 0))
            changes.append(PlannedChange(at + self.away, leaver if self.away else keys[-1], 1))
        return changes, tuple(keys)


class Attack(NamedTuple):
    policy: str
    habit: Habit
    plan: Plan


class Cost(NamedTuple):
    """Of one run, against the same changes with no fault."""

    slowdown: float
    lost_seconds: float


def costs(
    runner: Runner, attack: Attack, heights: int, seeds: Sequence[int], engine: str = "fast"
) -> list[Cost]:
    changes, keys = attack.habit.changes(heights)
    # Among equals on equal links, no policy, seed or engine alters the pace with no fault.
    calm = Scenario(
        nodes=NODES, heights=heights, policy="round-robin", network=LINKS, changes=tuple(changes)
    )
    attacked = replace(attack.plan, team=keys).against(replace(calm, policy=attack.policy))
    jobs = [(calm, 1, "fast"), *((attacked, seed, engine) for seed in seeds)]
    twin, *tallies = (tally for _, tally in runner.map(tally_of, jobs, Tally))
    if failure := next((each.failure for each in tallies if each.failure), None):
        raise Failure(f"{attack.policy}, {attack.habit}: {failure}")
    return [
        Cost(1 - rate / twin.block_rate, heights / rate - heights / twin.block_rate)
        for rate in (each.block_rate for each in tallies)
    ]


def worst(runner: Runner, policy: str, habit: Habit, heights: int) -> Attack:
    """On a seed that no figure comes from."""
    if habit.period and not habit.away:  # each key slows the engine, and repeats the story
        heights = min(heights, _TRIAL_PERIODS * habit.period)
    attacks = [Attack(policy, habit, plan) for plan in TACTICS.values()]
    return max(attacks, key=lambda each: costs(runner, each, heights, [FIRST_SEARCH_SEED]))
