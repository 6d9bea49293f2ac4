"""Check the networks that a command is about to run, and print each warning once."""

from collections.abc import Collection, Sequence

from amends.cli.printing import warn_of
from consensus.reputation.unread import unread_warnings
from devnet.scenario.blueprint import Blueprint


def check(blueprints: Sequence[Blueprint], given: Collection[str]) -> None:
    """`given` has the settings that the user named, if only to repeat a default."""
    runs = [(each.policy, each.reputation) for each in blueprints]
    # What each network says of its own unread settings gives way to one account of them all.
    replaced = {text for run in runs for text in unread_warnings([run])}
    others = [text for each in blueprints for text in each.check() if text not in replaced]
    warn_of([*unread_warnings(runs, given), *dict.fromkeys(others)])
