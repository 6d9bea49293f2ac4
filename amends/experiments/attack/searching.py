"""The search on the fast engine: each family by itself, and then the best with all the rest."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from amends.experiments.attack.gauge import Gauge, Job, Tally, job_of, tally_of
from amends.experiments.attack.openings import additions, openings
from amends.experiments.attack.plans import Plan
from amends.experiments.attack.polishing import quickened, simplified
from amends.experiments.attack.shortening import with_heights
from amends.experiments.attack.space import COMBINED, FAMILIES, Space, Values
from amends.experiments.attack.teams import teams_within
from amends.experiments.optimiser import Problem, optimise
from devnet.scenario.scenario import Scenario

if TYPE_CHECKING:
    import optuna

FIRST_SEARCH_SEED = 1_000_000  # those below are left for measuring what it finds

_PROMISING = 0.4  # of the best score
_SELDOM = 0.25  # of the time


class Finalist(NamedTuple):
    family: str
    plan: Plan


class _Point(NamedTuple):
    family: str
    values: Values
    plan: Plan


def search(
    scenario: Scenario, heights: int, goal: str, trials: int, seed: int, gauge: Gauge
) -> list[Finalist]:
    """The best of each family, polished, the most harmful first. A family can have several.

    Every trial is one run of so many heights with one seed, so measure these again with others.
    """
    short = with_heights(scenario, heights)
    searcher = _Searcher(short, Space(scenario, teams_within(scenario, short)), goal, seed, gauge)
    space, first = searcher.space, openings(searcher.space, goal)
    combined = max(min(trials // 3, trials - len(first)), 0)
    searcher.try_out([*FAMILIES], trials - combined, first)
    if combined:
        best = searcher.leaders[max(searcher.scores, key=searcher.scores.__getitem__)].values
        searcher.try_out([COMBINED], combined, [(COMBINED, one) for one in additions(space, best)])
    plain = simplified({name: each.plan for name, each in searcher.leaders.items()}, searcher.score)
    families: dict[Plan, str] = {}
    for family, plan in (*plain.items(), *quickened(plain, searcher.score).items()):
        families.setdefault(plan, family)
    # Short trials favour those that spend a policy's leniency at once, and long runs may not.
    least = _PROMISING * max(searcher.scores.values())
    for family, (point, score) in searcher.lasting.items():
        if score > least and point.plan != searcher.leaders[family].plan:
            families.setdefault(point.plan, family)
    scores = dict(zip(families, searcher.score([*families]), strict=True))
    return [Finalist(families[plan], plan) for plan in sorted(scores, key=lambda p: -scores[p])]


class _Searcher:
    def __init__(
        self, scenario: Scenario, space: Space, goal: str, seed: int, gauge: Gauge
    ) -> None:
        self.space = space
        self.leaders: dict[str, _Point] = {}  # by family
        self.scores: dict[str, float] = {}
        # By family, the best whose team is seldom out, with its score.
        self.lasting: dict[str, tuple[_Point, float]] = {}
        self._scenario, self._goal, self._gauge = scenario, goal, gauge
        self._seed = FIRST_SEARCH_SEED + seed
        self.score([])  # a scenario that fails by itself does so now

    def score(self, plans: Sequence[Plan]) -> list[float]:
        measured = self._gauge.measure(self._scenario, plans, [self._seed])
        return [each.towards(self._goal) for each in measured]

    def try_out(
        self, families: Sequence[str], trials: int, first: Iterable[tuple[str, Values]]
    ) -> None:
        def draw(trial: "optuna.Trial") -> _Point:
            family = trial.suggest_categorical("family", families)
            values = self.space.draw(trial, family)
            return _Point(family, values, self.space.plan(values))

        problem = Problem(draw, self._jobs, tally_of, Tally, self._losses)
        queue = [{"family": name, **self.space.parameters(name, own)} for name, own in first]
        runner, known = self._gauge.runner, self._gauge.known
        with closing(optimise(problem, runner, trials, self._seed, queue, known)) as tried:
            for each in tried:
                self._rank(each.point, -each.losses[0])
                self._gauge.on_run()

    def _rank(self, point: _Point, score: float) -> None:
        family = point.family
        if family not in self.scores or score > self.scores[family]:
            self.leaders[family], self.scores[family] = point, score
        (measured,) = self._gauge.measure(self._scenario, [point.plan], [self._seed])
        _, best = self.lasting.get(family, (point, 0))
        if measured.mean.team_excluded_share < _SELDOM and score > best:
            self.lasting[family] = point, score

    def _jobs(self, point: _Point) -> list[Job]:
        return [job_of(point.plan.against(self._scenario), self._seed, "fast")]

    def _losses(self, point: _Point, tallies: Sequence[Tally]) -> list[float]:
        return [-self.score([point.plan])[0]]  # the gauge knows those tallies by now
