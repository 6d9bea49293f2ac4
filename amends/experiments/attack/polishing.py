"""Two last steps for each family's best attack: quicken its cadence, and drop what adds nothing."""

from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from amends.experiments.attack.plans import Plan

Score = Callable[[Sequence[Plan]], list[float]]

_LUCK = 0.05  # of a score: by this much a quicker cadence may fall short, on one seed
_NOTHING = 0.01  # of a score
_LEAST = 0.0002


def is_as_good(score: float, best: float) -> bool:
    return score >= best - max(_NOTHING * abs(best), _LEAST)


def quickened(plans: Mapping[str, Plan], score: Score) -> dict[str, Plan]:
    """Bisects for the edge at which a policy begins to punish. Random trials seldom hit it."""
    plans = dict(plans)
    best = dict(zip(plans, score([*plans.values()]), strict=True))
    too_quick = {name: max(plan.every // 2, plan.burst) for name, plan in plans.items()}
    while tries := {
        name: replace(plan, every=(plan.every + too_quick[name]) // 2)
        for name, plan in plans.items()
        if plan.every - too_quick[name] > 1
    }:
        for (name, plan), result in zip(tries.items(), score([*tries.values()]), strict=True):
            if result >= best[name] - _LUCK * abs(best[name]):
                plans[name], best[name] = plan, max(best[name], result)
            else:
                too_quick[name] = plan.every
    return plans


def simplified(plans: Mapping[str, Plan], score: Score) -> dict[str, Plan]:
    """By family. Each keeps the part that its family is named for."""
    plans = dict(plans)
    best = dict(zip(plans, score([*plans.values()]), strict=True))
    for family, drop in _DROPS:
        tries = {name: drop(plan) for name, plan in plans.items() if name != family}
        for (name, plan), result in zip(tries.items(), score([*tries.values()]), strict=True):
            if is_as_good(result, best[name]):
                plans[name], best[name] = plan, max(best[name], result)
    return plans


def _without(*fields: str) -> Callable[[Plan], Plan]:
    behaving = Plan(team=())
    return lambda plan: replace(plan, **{name: getattr(behaving, name) for name in fields})


def _without_moves(plan: Plan) -> Plan:
    """A family of skips or of lateness would be nothing without them."""
    if not (plan.censored or plan.precommit):
        return plan
    pacing = ("every", "burst", "spell", "rest", "foresight", "keep", "margin")
    return _without("strikes", "otherwise", *pacing)(plan)


def _with_true_dates(plan: Plan) -> Plan:
    *strikes, otherwise = (move.partition("@")[0] for move in (*plan.strikes, plan.otherwise))
    return replace(plan, strikes=tuple(strikes), otherwise=otherwise)


# Each with the family that is spared it.
_DROPS: list[tuple[str, Callable[[Plan], Plan]]] = [
    ("reports", _without("own", "others")),
    ("votes", _without("precommit", "abstain_every")),
    ("", _without_moves),
    ("votes", _without("censored")),
    ("bursts", _without("spell", "rest")),
    ("", _without("every", "burst")),
    ("", _without("otherwise")),
    ("", lambda plan: replace(plan, strikes=plan.strikes[:1])),
    ("", lambda plan: replace(plan, strikes=plan.strikes[-1:])),
    ("ledger", _without("foresight", "keep")),
    ("dates", _with_true_dates),
]
