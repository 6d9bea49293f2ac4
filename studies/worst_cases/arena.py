"""The networks of the study, and the ways to attack, measure and tune a policy on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from msgspec.structs import replace

from amends.experiments.attack.campaign import best_by_family
from amends.experiments.attack.gauge import Gauge, Measured, Tally, harm_of, tally_of
from amends.experiments.attack.plans import REACTING, Plan
from amends.experiments.attack.searching import search
from amends.experiments.attack.teams import teams_of
from amends.experiments.runner import Runner
from amends.experiments.tuning import plan as tuning
from amends.experiments.tuning.frontier import find_frontier
from amends.experiments.tuning.spaces import ranges_for
from consensus.reputation import Settings
from devnet.faults.fault import Fault
from devnet.faults.kind import Names
from devnet.scenario.blueprint import with_settings
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario

PLAIN = (Plan(team=(), strikes=("last",)), Plan(team=(), strikes=("skip",)))
# What the search found worst for the tuned baselines, at seven validators.
READING = (
    Plan(team=(), strikes=("last",), foresight=13, margin="4ms"),
    Plan(team=(), strikes=("skip", "last"), foresight=16, margin="2ms"),
)

_AMBUSH, _AMBUSH_START = "studies.worst_cases.ambush:Ambush", 8
_FLAKINESS = {"probability": 0.05, "proposal_probability": 0.01}


@dataclass(frozen=True)
class Budget:
    heights: int
    seeds: int
    trials: int = 0  # of a tuning, and of an attack; one that is not for a slowdown gets half
    trial_heights: int = 0  # of an attack's trials


@dataclass(frozen=True)
class Entrant:
    policy: str
    version: str = "default"  # of its settings
    settings: dict[str, Any] = field(default_factory=dict)


class Arena:
    """So many equal validators on 20 ms links."""

    def __init__(self, nodes: int, budget: Budget, runner: Runner) -> None:
        self.nodes = nodes
        self._budget = budget
        self._runner = runner
        self._gauge = Gauge(runner)
        self._seeds = range(1, budget.seeds + 1)
        self._team = teams_of(self._scenario(Entrant("round-robin")))[0]

    def attack(self, entrant: Entrant, goal: str = "slow") -> list[Measured]:
        """The best of each family, the worst first, on seeds that the search did not use."""
        scenario, budget = self._scenario(entrant), self._budget
        trials = budget.trials if goal == "slow" else budget.trials // 2
        finalists = search(scenario, budget.trial_heights, goal, trials, 1, self._gauge)
        return [*best_by_family(scenario, goal, finalists, self._seeds, self._gauge).values()]

    def worst_of(self, entrant: Entrant, plans: Sequence[Plan]) -> Measured:
        """The first seed chooses among the plans."""
        scenario, own = self._scenario(entrant), [replace(each, team=self._team) for each in plans]
        heats = self._gauge.measure(scenario, own, self._seeds[:1])
        worst = max(heats, key=lambda each: each.towards("slow"))
        return self._gauge.measure(scenario, [worst.plan], self._seeds)[0]

    def confirm(self, entrant: Entrant, plan: Plan, seeds: int) -> Measured:
        return self._on_full(entrant, plan, plan.faults(), seeds)

    def ambush(self, entrant: Entrant, seeds: int) -> Measured:
        settings: dict[str, Any] = {"options": {"heights": self._budget.heights}}
        fault = Fault(kind=_AMBUSH, nodes=self._team, start=_AMBUSH_START, settings=settings)
        return self._on_full(entrant, Plan(team=self._team, reacting="hidden-lock"), [fault], seeds)

    def reacting_plans(self) -> list[Plan]:
        return [Plan(team=self._team, reacting=kind) for kind in REACTING]

    def flaky_shares(self, entrant: Entrant, seeds: int, are_few: bool = False) -> list[float]:
        """By seed, the time that slightly flaky validators are out."""
        scenario = self._flaky(entrant, self._team if are_few else None)
        flaky = [scenario.names.index(name) for name in scenario.faults[0].nodes]
        jobs = [(scenario, seed, "fast") for seed in range(1, seeds + 1)]
        counts = [each.heights_out_while_up for _, each in self._runner.map(tally_of, jobs, Tally)]
        return [fmean(own[index][0] / own[index][1] for index in flaky) for own in counts]

    def tune(self, policy: str, enemies: Sequence[Plan]) -> tuning.Findings:
        entrant, budget = Entrant(policy), self._budget
        scenarios = [
            self._flaky(entrant),
            *(each.against(self._scenario(entrant)) for each in enemies),
        ]
        cases = [tuning.Case(str(number), each, "fast") for number, each in enumerate(scenarios)]
        ranges = ranges_for(policy, Settings(), (), {})
        plan = tuning.Plan(cases, (), ranges, budget.trials, 1, 1, budget.seeds)
        return find_frontier(plan, self._runner)

    def _on_full(self, entrant: Entrant, plan: Plan, faults: list[Fault], seeds: int) -> Measured:
        """With no fault both engines give one rate, so the twin runs on the fast one."""
        scenario, chosen = self._scenario(entrant), range(1, seeds + 1)
        attacked = replace(scenario, faults=tuple(faults))
        jobs = [(scenario, 1, "fast"), *((attacked, seed, "full") for seed in chosen)]
        twin, *tallies = (tally for _, tally in self._runner.map(tally_of, jobs, Tally))
        harms = [harm_of(scenario, plan, each, twin) for each in tallies]
        failure = next((each.failure for each in tallies if each.failure), None)
        calm = harm_of(scenario, plan, twin, twin)
        return Measured(plan, "full", scenario.heights, chosen, harms, calm, failure)

    def _scenario(self, entrant: Entrant) -> Scenario:
        return Scenario(
            nodes=self.nodes,
            heights=self._budget.heights,
            policy=entrant.policy,
            reputation=with_settings(Settings(), entrant.settings),
            network=Network(delay="20ms"),
        )

    def _flaky(self, entrant: Entrant, names: Names | None = None) -> Scenario:
        scenario = self._scenario(entrant)
        fault = Fault(kind="flaky", nodes=names or tuple(scenario.names), settings=dict(_FLAKINESS))
        return replace(scenario, faults=(fault,))
