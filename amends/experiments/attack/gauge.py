"""What a plan does to a scenario, against the same scenario and seed with no attacker."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev
from typing import NamedTuple

from msgspec.structs import replace

from amends.experiments.attack.plans import Plan
from amends.experiments.optimiser import job_key
from amends.experiments.runner import Runner
from amends.experiments.slowdown import are_all_alike, block_rate
from consensus.errors import InputError
from devnet.record.presence import stretches
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on
from node.errors import Failure

GOALS = ("slow", "frame", "capture")

Job = tuple[Scenario, int, str]


class Tally(NamedTuple):
    """Of one run. The lists are by validator."""

    block_rate: float
    blocks: list[int]
    missed_turns: list[int]
    heights_out_while_up: list[tuple[int, int]]
    longest_out: list[int]
    stretches: list[tuple[int, tuple[int, ...]]]  # so many heights, with these powers
    failure: str | None

    @property
    def turns(self) -> list[int]:
        return [sum(pair) for pair in zip(self.blocks, self.missed_turns, strict=True)]

    def power_share(self, validators: Sequence[int]) -> float:
        """The mean over the heights."""
        shares = [sum(own[each] for each in validators) / sum(own) for _, own in self.stretches]
        counts = [heights for heights, _ in self.stretches]
        return fmean(shares, counts) if len(shares) > 1 else shares[0]


class Harm(NamedTuple):
    """Honest validators are those of `Scenario.honest`."""

    slowdown: float
    honest_excluded_share: float
    most_excluded_share: float  # of the honest validator that is out the most
    faulty_share: float  # of the blocks
    power_share: float
    turns_share: float  # the team's, those that it missed included
    team_excluded_share: float
    longest_exclusion: float  # of one of the team, in heights

    def towards(self, goal: str) -> float:
        captured = self.faulty_share - self.power_share
        return {"slow": self.slowdown, "frame": self.honest_excluded_share}.get(goal, captured)


@dataclass(frozen=True)
class Measured:
    plan: Plan
    engine: str
    heights: int
    seeds: Sequence[int]
    each: Sequence[Harm]  # by seed
    unattacked: Harm  # the mean, with the team behaving
    failure: str | None  # a stall or a fork, which counts as a slowdown of 1

    @property
    def mean(self) -> Harm:
        return _mean(self.each)

    def towards(self, goal: str) -> float:
        return self.mean.towards(goal)

    @property
    def luck_of_draws(self) -> float:
        """The standard error of the team's share, were proposers drawn by power alone."""
        share = self.mean.power_share
        return sqrt(share * (1 - share) / (self.heights * len(self.seeds)))

    def spread(self, goal: str) -> float:
        """The standard deviation between seeds."""
        return stdev(each.towards(goal) for each in self.each) if len(self.each) > 1 else 0.0


class Gauge:
    """It runs nothing twice."""

    def __init__(self, runner: Runner, on_run: Callable[[], None] = lambda: None) -> None:
        self.runner = runner
        self.on_run = on_run
        self.known: dict[bytes, Tally] = {}  # by `job_key`

    def measure(
        self, scenario: Scenario, plans: Sequence[Plan], seeds: Sequence[int], engine: str = "fast"
    ) -> list[Measured]:
        plans = [each.within(scenario) for each in plans]
        # Where all seeds give one block rate, the costly engine is spared all twins but one.
        has_one_twin = engine == "full" and not scenario.faults and are_all_alike(scenario)
        twins = [job_of(scenario, seeds[0] if has_one_twin else seed, engine) for seed in seeds]
        jobs = [job_of(plan.against(scenario), seed, engine) for plan in plans for seed in seeds]
        tallies = iter(self._run([*twins, *jobs]))
        calm = [next(tallies) for _ in seeds]
        if failure := next((each.failure for each in calm if each.failure), None):
            raise InputError(f"the scenario fails with no attacker: {failure}")
        measured = []
        for plan in plans:
            own = [next(tallies) for _ in seeds]
            each = [harm_of(scenario, plan, *pair) for pair in zip(own, calm, strict=True)]
            unattacked = _mean([harm_of(scenario, plan, twin, twin) for twin in calm])
            failure = next((each.failure for each in own if each.failure), None)
            heights = scenario.heights
            measured.append(Measured(plan, engine, heights, seeds, each, unattacked, failure))
        return measured

    def _run(self, jobs: Sequence[Job]) -> list[Tally]:
        keys = [job_key(job) for job in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self.known}
        with closing(self.runner.map(tally_of, new.values(), Tally, self.on_run)) as results:
            self.known.update(zip(new, (tally for _, tally in results), strict=True))
        return [self.known[key] for key in keys]


def job_of(scenario: Scenario, seed: int, engine: str) -> Job:
    """A load takes time to simulate, and none on the chain."""
    return replace(scenario, load=None, check_progress=False, variants=()), seed, engine


def tally_of(scenario: Scenario, seed: int, engine: str) -> Tally:
    run = run_on(engine, scenario, seed)
    if engine == "fast" and not run.agreement:  # it has no forks, so the policy broke a rule
        raise Failure(str(run.failure))
    history, longest = run.history, [0] * len(scenario.members)
    for each in history.exclusions:
        heights = (each.back_height or history.height + 1) - each.out_height
        longest[each.validator] = max(longest[each.validator], heights)
    out = run.heights_out_while_up()
    held = [(len(heights), powers) for heights, powers in stretches(history)]
    held = held or [(1, tuple(history.first_powers))]
    blocks, missed = history.blocks, history.missed_turns
    return Tally(block_rate(run), blocks, missed, out, longest, held, run.failure)


def harm_of(scenario: Scenario, plan: Plan, tally: Tally, twin: Tally) -> Harm:
    team = [scenario.names.index(name) for name in plan.team]
    honest = [each for each in plan.against(scenario).honest() if each not in team]
    heights, counts = max(sum(tally.blocks), 1), tally.heights_out_while_up
    out = [heights_out / max(heights_up, 1) for heights_out, heights_up in counts]
    honest_out, honest_up = map(sum, zip(*(counts[each] for each in honest), strict=True))
    turns = tally.turns
    return Harm(
        slowdown=1.0 if tally.failure else 1 - tally.block_rate / twin.block_rate,
        honest_excluded_share=honest_out / max(honest_up, 1),
        most_excluded_share=max(out[each] for each in honest),
        faulty_share=sum(tally.blocks[each] for each in team) / heights,
        power_share=tally.power_share(team),
        turns_share=sum(turns[each] for each in team) / max(sum(turns), 1),
        team_excluded_share=fmean(out[each] for each in team),
        longest_exclusion=max(tally.longest_out[each] for each in team),
    )


def _mean(harms: Sequence[Harm]) -> Harm:
    mean = Harm._make(map(fmean, zip(*harms, strict=True)))
    return mean._replace(longest_exclusion=max(each.longest_exclusion for each in harms))
