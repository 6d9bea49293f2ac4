"""Scenarios on which tuning would find settings that only look good."""

from collections.abc import Iterator, Sequence

from amends.experiments.tuning.plan import Case, Plan, Point
from devnet.faults.kinds.flaky import Flaky
from devnet.scenario.scenario import Scenario

_BY_CADENCE = ("withhold", "late", "patient", "abstain", "flap", "script")
_ADD_AN_ATTACKER = 'add a scenario with a "patient" fault that has foresight'
_ADD_FLAKINESS = 'add a scenario in which all validators have a slight "flaky" fault'


def cautions_before(cases: Sequence[Case]) -> Iterator[str]:
    faults = [fault for case in cases for fault in case.scenario.faults]
    kinds = {fault.kind for fault in faults}
    if not kinds:
        yield f"no scenario has a fault, so every slowdown is 0; {_ADD_AN_ATTACKER}"
    if not any(_troubles_the_honest(case.scenario) for case in cases):
        yield (
            "no scenario troubles an honest validator, so harsh settings will seem to cost "
            f"nothing; {_ADD_FLAKINESS}"
        )
    for name, scenario, _ in cases:
        if _has_uncounted_flaky(scenario):
            yield (
                f"{name}: its flaky validators do not count as honest, since others have no "
                "fault; to count them, make all flaky that are no attackers"
            )
    adapts = any(fault.settings.get("foresight") for fault in faults)
    if not adapts and (fixed := [each for each in _BY_CADENCE if each in kinds]):
        yield (
            f"the attackers ({', '.join(fixed)}) keep a fixed cadence, so settings that beat them "
            f"may lose to another; {_ADD_AN_ATTACKER}, which adapts to any settings"
        )


def cautions_after(plan: Plan, points: Sequence[Point]) -> Iterator[str]:
    """Of a figure that no settings moved, unless `cautions_before` has foreseen it."""
    sound = [each for each in points if not each.failure]
    if all(each.is_present for each in sound):
        if failed := next((each for each in points[1:] if each.failure), None):
            yield f"all other settings were refused or failed; the first: {failed.failure}"
        return
    slowdowns, shares = map(set, zip(*(each.losses for each in sound), strict=True))
    if len(slowdowns) == 1 and any(case.scenario.faults for case in plan.cases):
        yield (
            "all settings gave the same slowdown; widen the ranges, run more heights, or "
            "check that the policy can see these faults"
        )
    if len(shares) == 1 and any(_troubles_the_honest(case.scenario) for case in plan.cases):
        yield (
            "all settings kept honest validators out equally long; widen the ranges, or trouble "
            "those validators more"
        )


def _troubles_the_honest(scenario: Scenario) -> bool:
    names, network = scenario.names, scenario.network
    honest = [names[index] for index in scenario.honest()]
    is_hit = any(fault.involves(name) for fault in scenario.faults for name in honest)
    is_framed = any(fault.nature.named_nodes() for fault in scenario.faults)
    return is_hit or is_framed or bool(network.loss) or network.latency is not None


def _has_uncounted_flaky(scenario: Scenario) -> bool:
    names = scenario.names
    flaky = {n for each in scenario.faults if isinstance(each.nature, Flaky) for n in each.nodes}
    worse = {
        n for each in scenario.faults if not isinstance(each.nature, Flaky) for n in each.nodes
    }
    return bool(flaky - worse - {names[index] for index in scenario.honest()})
