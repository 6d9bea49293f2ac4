"""Warn of settings that make no difference under the chosen policies."""

from collections.abc import Collection, Iterable

from consensus.reputation.policies import POLICIES
from consensus.reputation.settings import Settings


def unread_warnings(
    runs: Iterable[tuple[str, Settings]], given: Collection[str] = (), *, on_a_chain: bool = True
) -> list[str]:
    """For runs of a policy and its settings. Policies that ignore the same keys share a line.

    A key counts if it is `given`, or differs from its default. A user's policy may read anything.
    """
    by_policy: dict[str, list[Settings]] = {}
    for policy, settings in runs:
        if policy in POLICIES:
            by_policy.setdefault(policy, []).append(settings)
    lines: dict[tuple[str, str], list[str]] = {}
    for policy, tried in by_policy.items():
        chosen = {*given, *(key for settings in tried for key in _changed(settings))}
        first, *others = [unread_settings(policy, each, on_a_chain=on_a_chain) for each in tried]
        by_condition: dict[str, list[str]] = {}
        for key, condition in first.items():
            if key in chosen and all(key in other for other in others):
                by_condition.setdefault(condition, []).extend(_names(key, tried[0]))
        for condition, names in by_condition.items():
            lines.setdefault((", ".join(names), condition), []).append(policy)
    return [_in_words(policies, *line) for line, policies in lines.items()]


def unread_settings(policy: str, settings: Settings, *, on_a_chain: bool = True) -> dict[str, str]:
    """The keys that a built-in policy ignores, each with when it does, or "" for always."""
    kind = POLICIES[policy]
    unread = {key: "" for key in Settings.__struct_fields__ if key not in kind.READS}
    unread |= kind.overruled(settings)
    if not on_a_chain:
        unread |= dict.fromkeys(kind.READS_ON_A_CHAIN_ONLY, "where there is no chain")
    return unread


def _changed(settings: Settings) -> list[str]:
    defaults = Settings()
    keys = Settings.__struct_fields__
    return [key for key in keys if getattr(settings, key) != getattr(defaults, key)]


def _names(key: str, settings: Settings) -> list[str]:
    """As users write them."""
    if key == "options" and settings.options:
        return [f"options.{name}" for name in settings.options]
    return [key]


def _in_words(policies: list[str], names: str, condition: str) -> str:
    listed = ", ".join(policies)
    subject = f"policy {listed} does" if len(policies) == 1 else f"policies {listed} do"
    fact = f"{subject} not read {names} {condition}".rstrip()
    return f"{fact}; docs/reputation.md says what each policy reads"
