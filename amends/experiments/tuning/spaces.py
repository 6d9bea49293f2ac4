"""Which settings of a policy are tuned, and within what ranges."""

from collections.abc import Collection, Mapping
from functools import partial

from msgspec.structs import replace

from amends.experiments.tuning.ranges import Range, parse_range
from amends.plain_values import described
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.reputation.policies import POLICIES
from consensus.reputation.unread import unread_settings
from consensus.user_code import load_factory

MAX_RANGES = 100

# `draw` is left out. With weighted draws and no threshold, a validator loses all its turns and
# still counts as a candidate, which would win on the measure and on nothing else.
_FUZZY = {
    "alpha": "0.5..20:log",
    "beta": "0.51..0.99",
    "threshold": "0.01..0.99",
    "membership": "linear,logarithmic,square-root,exponential,polynomial,logistic,hyperbolic,sigmoid",  # noqa: E501
    "uninorm": "fodor,min-max,cross-ratio",
}
_FORGETFUL = {"window": "2..200:log", "miss_penalty": "0..200:log"}
_APTOS = {
    "proposer_window": "1..200:log",
    "voter_window": "1..200:log",
    "failure_threshold": "0.001..1:log",
}
BUILT_IN_RANGES: dict[str, dict[str, str]] = {
    "restitution": {"tolerance": "0.001..10:log", "credit": "0.1..100:log", **_FORGETFUL},
    "adaptive": {**_FUZZY, **_FORGETFUL, "max_probation": "0..100000:log"},
    "paper": _FUZZY,
    "aptos": _APTOS,
    "aptos-latency": {
        **_APTOS,
        "latency_deadband": "1..10:log",
        "latency_cap": "1..100:log",
        "latency_exponent": "0.1..10:log",
        "latency_samples": "1..100:log",
    },
    "hammerhead": {"schedule_heights": "1..10000:log", "swap_share": "0..0.33"},
    "carousel": {"signer_heights": "1..1000:log", "rest_heights": "0..256:log"},
}


def ranges_for(
    policy: str, present: Settings, held: Collection[str], given: Mapping[str, object]
) -> dict[str, Range]:
    """The policy's own but for the `held` keys, with the `given` ones added or in their place."""
    chosen = {key: parse_range(key, text, "--range") for key, text in given.items()}
    unread = unread_settings(policy, present) if policy in POLICIES else {}
    for key in chosen:
        if key in held:
            raise InputError(f"{key} has both a value and a range; leave out --set or --range")
        if unread.get(key.partition(".")[0]) == "":
            raise InputError(
                f"--range: policy {policy} does not read {key}; "
                "docs/reputation.md says what each policy reads"
            )
    own = {key: each for key, each in _declared(policy).items() if key not in held}
    if policy in POLICIES:  # a setting that stays fixed may make another idle, as r0 does beta
        fixed = replace(present, **{key: getattr(Settings(), key) for key in {*own, *chosen}})
        own = {key: own[key] for key in own if key not in POLICIES[policy].overruled(fixed)}
    ranges = own | chosen
    if len(ranges) > MAX_RANGES:
        raise InputError(f"{len(ranges):,} settings have ranges; tune at most {MAX_RANGES}")
    return ranges


def why_nothing_to_tune(policy: str) -> str:
    if _declared(policy):
        return f"--set holds every setting of {policy} that has a range; leave one out"
    if policy in POLICIES:
        return f"policy {policy} has no settings to tune; measure it with: amends compare"
    return (
        f'policy {policy} has no ranges to tune; give it RANGES = {{"options.NAME": "1..10"}}, '
        "or use --range options.NAME=1..10"
    )


def _declared(policy: str) -> dict[str, Range]:
    if policy in POLICIES:
        table: object = BUILT_IN_RANGES.get(policy, {})
    else:
        factory = load_factory(policy)
        wrapped = factory.func if isinstance(factory, partial) else factory
        table = getattr(factory, "RANGES", getattr(wrapped, "RANGES", {}))
    source = f"RANGES of {policy}"
    if not isinstance(table, Mapping):
        raise InputError(
            f'{source} is {described(table)}; give a dict, as in {{"options.NAME": "1..10"}}'
        )
    return {str(key): parse_range(str(key), text, source) for key, text in table.items()}
