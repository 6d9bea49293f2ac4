"""The rows of a comparison: policies or variants, each with each value of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from amends.checking import warn
from consensus.errors import InputError, naming, suggestion
from consensus.reputation import check_policy
from consensus.reputation.policies import POLICIES
from devnet.scenario.blueprint import parse_assignments, with_settings
from devnet.scenario.scenario import Scenario
from devnet.scenario.variant import Variant, setting_keys


@dataclass(frozen=True)
class Contender:
    name: str
    scenario: Scenario
    setting: str | None  # the swept one, as KEY=VALUE


def line_up(
    scenario: Scenario,
    names: Sequence[str] | None,
    sweep: Sequence[str],
    overrides: Mapping[str, object],
) -> list[Contender]:
    """`overrides` are the caller's settings, which the scenario already has.

    A setting of the sweep beats those, they beat a variant's, and that beats the scenario's.
    """
    variants = _by_name(scenario.variants)
    base = replace(scenario, variants=())  # so that editing one variant reruns no other
    if names is None:
        names = list(variants or ([base.policy] if sweep else POLICIES))
    contenders = []
    for name in dict.fromkeys(names):
        if name in variants:
            own = _of_variant(variants[name], base, overrides)
            _warn_of_replaced(
                variants[name], setting_keys({**overrides, **parse_assignments(sweep)})
            )
        elif variants and name not in POLICIES and ":" not in name:
            fix = suggestion(name, [*variants, *POLICIES])
            raise InputError(f"{name!r} is no variant and no policy; {fix}")
        else:
            own = replace(base, policy=name)
        for setting in dict.fromkeys(sweep):
            swept = with_settings(own.reputation, parse_assignments([setting]), "--sweep")
            contenders.append(
                Contender(f"{name} {setting}", replace(own, reputation=swept), setting)
            )
        if not sweep:
            contenders.append(Contender(name, own, None))
    return contenders


def _by_name(variants: Sequence[Variant]) -> dict[str, Variant]:
    named: dict[str, Variant] = {}
    for variant in variants:
        if named.setdefault(variant.name, variant) is not variant:
            raise InputError(f"two variants are called {variant.name!r}; give each its own name")
    return named


def _of_variant(variant: Variant, base: Scenario, overrides: Mapping[str, object]) -> Scenario:
    with naming(f"variant {variant.name!r}"):
        own = variant.laid_over(base)
        own = replace(own, reputation=with_settings(own.reputation, overrides))
        # All rows are checked again later, but by then an error could not name its variant.
        check_policy(own.policy, own.reputation, own.nodes, own.first_powers)
    return own


def _warn_of_replaced(variant: Variant, keys: set[str]) -> None:
    if replaced := sorted(keys & setting_keys(variant.reputation)):
        warn(
            f"variant {variant.name!r} sets {', '.join(replaced)}, but the given value replaces it"
        )
