"""All that `amends attack` does: search, measure again, and replay on the full simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

from amends.experiments.attack.gauge import Gauge, Measured
from amends.experiments.attack.plans import REACTING, Plan
from amends.experiments.attack.polishing import is_as_good
from amends.experiments.attack.searching import Finalist, search
from amends.experiments.attack.shortening import with_heights
from amends.experiments.attack.space import COMBINED, FAMILIES
from consensus.errors import InputError
from devnet.scenario.scenario import Scenario
from devnet.virtual.fast.scope import check_scope

_SEARCH_HEIGHTS = range(600, 2001)
_SEARCH_VALIDATOR_HEIGHTS = 40_000
_REPLAY_MESSAGES = 60_000  # in each step; the full simulator takes about ten seconds for them
_FEWEST_REPLAYED_HEIGHTS = 30
_CONTENDING = 2 / 3  # of the leader's harm
_PLAY_OFF_FACTOR = 4
_LEAST_LEAD = 0.002


@dataclass(frozen=True)
class Budget:
    trials: int
    seed: int
    seeds: int  # from 1, on which the finalists are measured
    search_heights: int
    replay_heights: int  # 0 for no replay

    @property
    def runs(self) -> int:
        """About how many it takes."""
        polishing, finals = 3 * len(FAMILIES), len(FAMILIES) + 4 * self.seeds
        return self.trials + polishing + finals + bool(self.replay_heights) * (len(REACTING) + 2)


@dataclass(frozen=True)
class Findings:
    scenario: Scenario  # with no attacker
    goal: str
    budget: Budget
    worst: Measured
    families: dict[str, Measured]  # the best of each on the fast engine, the worst first
    replays: Sequence[Measured]  # on the full simulator: the first of those, and then the reacting
    play_off: Sequence[Measured]  # that one again, and a reacting one that beat it, for longer


def usual_search_heights(scenario: Scenario) -> int:
    affordable = _SEARCH_VALIDATOR_HEIGHTS // len(scenario.members)
    return min(max(affordable, _SEARCH_HEIGHTS[0]), _SEARCH_HEIGHTS[-1], scenario.heights)


def usual_replay_heights(scenario: Scenario) -> int:
    affordable = _REPLAY_MESSAGES // (len(scenario.members) ** 2 + 20)
    return min(affordable, scenario.heights) if affordable >= _FEWEST_REPLAYED_HEIGHTS else 0


def require_fast_engine(scenario: Scenario) -> None:
    try:
        check_scope(scenario)
    except InputError as error:
        problem = str(error).replace("use the full engine", "an attack needs it, so leave that out")
        raise InputError(problem) from None


def campaign(scenario: Scenario, goal: str, budget: Budget, gauge: Gauge) -> Findings:
    finalists = search(scenario, budget.search_heights, goal, budget.trials, budget.seed, gauge)
    families = best_by_family(scenario, goal, finalists, range(1, budget.seeds + 1), gauge)
    worst = best = next(iter(families.values()))
    replays: list[Measured] = []
    play_off: list[Measured] = []
    short = with_heights(scenario, budget.replay_heights) if budget.replay_heights else None
    if short and best.plan.within(short).team:
        plans = [best.plan, *(Plan(team=best.plan.team, reacting=kind) for kind in REACTING)]
        replays = gauge.measure(short, plans, [1], "full")
        replayed, rival = replays[0], max(replays[1:], key=lambda each: each.towards(goal))
        if _beats(rival, replayed, best, goal) and rival.heights < scenario.heights:
            # A short run favours whatever spends a policy's first credit the quickest.
            longer = with_heights(scenario, min(_PLAY_OFF_FACTOR * rival.heights, scenario.heights))
            pair = [best.plan, plans[replays.index(rival)]]  # with all of the team
            replayed, rival = play_off = gauge.measure(longer, pair, [1], "full")
        if replayed.failure:
            worst = replayed
        elif _beats(rival, replayed, best, goal):
            worst = rival
    return Findings(scenario, goal, budget, worst, families, replays, play_off)


def best_by_family(
    scenario: Scenario, goal: str, finalists: Sequence[Finalist], seeds: Sequence[int], gauge: Gauge
) -> dict[str, Measured]:
    """The worst comes first. Of those that do as much harm, that is the plainest family's.

    Those that are far behind on the first seed are spared the others.
    """
    family_of = {plan: family for family, plan in finalists}
    heats = gauge.measure(scenario, [*family_of], seeds[:1])
    leader, *others = sorted(heats, key=lambda each: -each.towards(goal))
    behind = [each for each in others if each.towards(goal) <= _CONTENDING * leader.towards(goal)]
    contenders = [each.plan for each in (leader, *others) if each not in behind]
    finals = sorted(gauge.measure(scenario, contenders, seeds), key=lambda m: -m.towards(goal))
    tied = [each for each in finals if is_as_good(each.towards(goal), finals[0].towards(goal))]
    plainest = min(tied, key=lambda each: [*FAMILIES, COMBINED].index(family_of[each.plan]))
    ranked: dict[str, Measured] = {}
    for each in (plainest, *finals, *behind):
        ranked.setdefault(family_of[each.plan], each)
    return ranked


def _beats(rival: Measured, replayed: Measured, best: Measured, goal: str) -> bool:
    """By more than one seed's luck, which is the larger the shorter the run."""
    luck = best.spread(goal) * sqrt(2 * best.heights / replayed.heights)
    return rival.towards(goal) > replayed.towards(goal) + max(luck, _LEAST_LEAD)
