"""Check the networks that are about to run, and give each warning once."""

import warnings
from collections.abc import Collection, Sequence

from consensus.reputation.unread import unread_warnings
from devnet.scenario.blueprint import Blueprint


class InputWarning(UserWarning):
    """The input can run, but may not do what was meant."""


def warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)


def check(blueprints: Sequence[Blueprint], given: Collection[str]) -> None:
    """`given` has the settings that the user named, if only to repeat a default."""
    runs = [(each.policy, each.reputation) for each in blueprints]
    # What each network says of its own unread settings gives way to one account of them all.
    replaced = {text for run in runs for text in unread_warnings([run])}
    others = [text for each in blueprints for text in each.check() if text not in replaced]
    for text in [*unread_warnings(runs, given), *dict.fromkeys(others)]:
        warnings.warn(text, InputWarning, stacklevel=3)
