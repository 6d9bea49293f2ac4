"""All that `amends attack` does: search, measure again, and replay on the full simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

from amends.experiments.attack.gauge import Gauge, Measured
from amends.experiments.attack.plans import REACTING, Plan, with_heights
from amends.experiments.attack.polishing import is_as_good
from amends.experiments.attack.searching import Finalist, search
from amends.experiments.attack.space import COMBINED, FAMILIES
from consensus.errors import InputError
from devnet.scenario.scenario import Scenario
from devnet.virtual.fast.scope import check_scope

_SEARCH_HEIGHTS = range(600, 2001)
_SEARCH_VALIDATOR_HEIGHTS = 40_000
_REPLAY_MESSAGES = 60_000  # in each step; the full simulator takes about ten seconds for them
_FEWEST_REPLAYED_HEIGHTS = 30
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
        polishing, finals = 3 * len(FAMILIES), (len(FAMILIES) + 2) * self.seeds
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
    affordable = _SEARCH_VALIDATOR_HEIGHTS // scenario.nodes
    return min(max(affordable, _SEARCH_HEIGHTS[0]), _SEARCH_HEIGHTS[-1], scenario.heights)


def usual_replay_heights(scenario: Scenario) -> int:
    affordable = _REPLAY_MESSAGES // (scenario.nodes**2 + 20)
    return min(affordable, scenario.heights) if affordable >= _FEWEST_REPLAYED_HEIGHTS else 0


def require_fast_engine(scenario: Scenario) -> None:
    try:
        check_scope(scenario)
    except InputError as error:
        problem = str(error).replace("use the full engine", "an attack needs it, so leave that out")
        raise InputError(problem) from None


def campaign(scenario: Scenario, goal: str, budget: Budget, gauge: Gauge) -> Findings:
    short = with_heights(scenario, budget.search_heights)
    finalists = search(short, goal, budget.trials, budget.seed, gauge)
    families = best_by_family(scenario, goal, finalists, range(1, budget.seeds + 1), gauge)
    worst = best = next(iter(families.values()))
    replays: list[Measured] = []
    play_off: list[Measured] = []
    if budget.replay_heights:
        plans = [best.plan, *(Plan(team=best.plan.team, reacting=kind) for kind in REACTING)]
        replays = gauge.measure(with_heights(scenario, budget.replay_heights), plans, [1], "full")
        replayed, rival = replays[0], max(replays[1:], key=lambda each: each.towards(goal))
        if _beats(rival, replayed, best, goal) and rival.heights < scenario.heights:
            # A short run favours whatever spends a policy's first credit the quickest.
            longer = with_heights(scenario, min(_PLAY_OFF_FACTOR * rival.heights, scenario.heights))
            replayed, rival = play_off = gauge.measure(longer, [best.plan, rival.plan], [1], "full")
        if replayed.failure:
            worst = replayed
        elif _beats(rival, replayed, best, goal):
            worst = rival
    return Findings(scenario, goal, budget, worst, families, replays, play_off)


def best_by_family(
    scenario: Scenario, goal: str, finalists: Sequence[Finalist], seeds: Sequence[int], gauge: Gauge
) -> dict[str, Measured]:
    """The worst comes first. Of those that do as much harm, that is the plainest family's."""
    measured = gauge.measure(scenario, [each.plan for each in finalists], seeds)
    pairs = zip((each.family for each in finalists), measured, strict=True)
    ranked: dict[str, Measured] = {}
    for family, each in sorted(pairs, key=lambda pair: -pair[1].towards(goal)):
        ranked.setdefault(family, each)
    most = max(each.towards(goal) for each in measured)
    plainest_first = [name for name in (*FAMILIES, COMBINED) if name in ranked]
    first = next(name for name in plainest_first if is_as_good(ranked[name].towards(goal), most))
    return {first: ranked[first]} | ranked


def _beats(rival: Measured, replayed: Measured, best: Measured, goal: str) -> bool:
    """By more than one seed's luck, which is the larger the shorter the run."""
    luck = best.spread(goal) * sqrt(2 * best.heights / replayed.heights)
    return rival.towards(goal) > replayed.towards(goal) + max(luck, _LEAST_LEAD)
