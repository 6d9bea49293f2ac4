"""Tuning against attacking: each answers the other, until the attacker finds nothing new."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from amends.experiments.attack.gauge import Measured
from amends.experiments.attack.plans import Plan
from amends.experiments.tuning.plan import Findings, Point
from studies.worst_cases.arena import Arena, Entrant

MOST_ROUNDS = 3
FAIR_SHARE = 0.1  # of the time, for which `fair` settings may keep honest validators out

_SURPRISE = 1.25  # times what the tuning expected


class Result(NamedTuple):
    entrant: Entrant
    attacks: Sequence[Measured]  # the worst first

    @property
    def slowdown(self) -> float:
        return self.attacks[0].mean.slowdown

    @property
    def framing(self) -> Measured:
        return max(self.attacks, key=lambda each: each.towards("frame"))


def duel(policy: str, arena: Arena) -> tuple[Findings, list[Result]]:
    """The last frontier. And the default settings with their attacks, then any that do better."""
    default = Result(Entrant(policy), arena.attack(Entrant(policy)))
    enemies = _enemies([default])
    attacked: list[Result] = []
    for _ in range(MOST_ROUNDS):
        findings = arena.tune(policy, enemies)
        surprises = []
        for point in _choices(findings):
            entrant = Entrant(policy, "tuned", point.settings)
            attacked.append(result := Result(entrant, arena.attack(entrant)))
            slowdown, share = point.losses
            is_framed = result.framing.towards("frame") > max(_SURPRISE * share, FAIR_SHARE)
            if is_framed or result.slowdown > _SURPRISE * slowdown:
                surprises.append(result)
        if not (new := [each for each in _enemies(surprises) if each not in enemies]):
            break
        enemies += new
    return findings, [default, *_best(attacked, default, arena)]


def _choices(findings: Findings) -> list[Point]:
    """The least slowdown at any price, and at a fair one, if clearly below the default's."""
    fair = [each for each in findings.frontier if each.losses[1] <= FAIR_SHARE]
    chosen = [*findings.frontier[:1], *(each for each in fair[:1] if each != findings.frontier[0])]
    return [each for each in chosen if _SURPRISE * each.losses[0] < findings.present.losses[0]]


def _enemies(results: Sequence[Result]) -> list[Plan]:
    framings = [each.framing for each in results if each.framing.towards("frame") > 0]
    worst = [attack for each in results for attack in each.attacks[:2]]
    return [*dict.fromkeys(each.plan for each in (*worst, *framings))]


def _best(attacked: Sequence[Result], default: Result, arena: Arena) -> list[Result]:
    """Of all rounds, by what the attacks on them really did."""
    better = [each for each in attacked if each.slowdown < default.slowdown]
    better.sort(key=lambda each: each.slowdown)
    fair = [
        each
        for each in better
        if max(each.framing.towards("frame"), fmean(arena.flaky_shares(each.entrant, seeds=3)))
        <= FAIR_SHARE
    ]
    named = [("fair", each) for each in fair[:1]]
    named += [("harsh", each) for each in better[:1] if each not in fair]
    return [
        each._replace(entrant=Entrant(each.entrant.policy, name, each.entrant.settings))
        for name, each in named
    ]
