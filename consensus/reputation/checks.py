"""Refuse a policy or settings that cannot work, before a chain starts on them."""

from collections.abc import Collection, Sequence

from consensus.errors import InputError
from consensus.reputation.fixed import ONE, in_words, to_fixed
from consensus.reputation.model import Model
from consensus.reputation.policies import FUZZY_POLICIES, POLICIES
from consensus.reputation.rehearsal import rehearse
from consensus.reputation.settings import Settings
from consensus.reputation.unread import unread_warnings
from consensus.user_code import Factory

_RATES = range(0, ONE + 1, ONE // 100)
_TOLERATED_GAIN = ONE // 100
_USUAL_VALIDATORS = 4


def check_policy(
    policy: str | Factory,
    settings: Settings,
    validators: int = _USUAL_VALIDATORS,
    powers: Sequence[int] | None = None,
) -> list[str]:
    """Raise `InputError` if a `Ledger` of these could not run a chain. Returns warnings."""
    rehearse(policy, settings, validators, powers)
    if not isinstance(policy, str):
        return []
    warnings = _check_model(policy, settings) + unread_warnings([(policy, settings)])
    reads_draw = policy in POLICIES and "draw" in POLICIES[policy].READS
    if powers is None and reads_draw and settings.draw == "weighted":
        warnings.append(
            'on a chain of version 1, under draw = "weighted" a faulty proposer can steer the '
            "order of proposers, by choosing which precommits its block carries; a new chain is "
            "safe from that"
        )
    return warnings


def check_for_scoring(policy: str, settings: Settings, given: Collection[str]) -> list[str]:
    """The same for bare outcomes, with no chain. `given` has the keys that the user named."""
    unread = unread_warnings([(policy, settings)], given, on_a_chain=False)
    rehearse(policy, settings, _USUAL_VALIDATORS, None)
    return _check_model(policy, settings) + unread


def _check_model(policy: str, settings: Settings) -> list[str]:
    if policy not in FUZZY_POLICIES:
        return []
    model = Model(settings)
    for rate in _RATES:
        if (hesitation := model.fuzzy_set(rate).hesitation) < 0:
            raise InputError(
                f"membership {settings.membership} and non_membership {settings.non_membership} "
                f"add up to more than 1 (μ + ν = {to_fixed(1 - hesitation) / ONE:.4f} at a rate "
                f"of {in_words(rate)}); every membership fits non_membership quadratic"
            )
    flawless = model.degree(ONE)
    if (weight := model.flawless_weight) < model.threshold:
        raise InputError(
            f"a flawless validator could not stay a candidate: its degree of {in_words(flawless)} "
            f"leads to a weight of {in_words(weight)}, under the threshold of "
            f"{in_words(model.threshold)}; raise {'beta' if settings.r0 is None else 'r0'} above "
            "neutral, or lower threshold"
        )
    best_rate = max(_RATES, key=model.degree)
    if model.degree(best_rate) - flawless > _TOLERATED_GAIN:
        return [
            f"failing pays under these settings: a rate of {in_words(best_rate)} has the degree "
            f"{in_words(model.degree(best_rate))}, and a flawless one {in_words(flawless)}; "
            "a higher alpha narrows the gap"
        ]
    return []
