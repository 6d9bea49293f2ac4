"""A scenario's `[[variant]]` tables: the rows of a comparison."""

from collections.abc import Mapping
from typing import Any, TypeVar
from unicodedata import category

from msgspec import field, to_builtins
from msgspec.structs import replace

from consensus.codec import Document
from consensus.errors import InputError
from consensus.user_input import convert
from devnet.scenario.blueprint import Blueprint, Timeouts, with_settings

MAX_VARIANT_NAME_LENGTH = 80

_CONTROLS_AND_BREAKS = ("Cc", "Cs", "Zl", "Zp")

AnyBlueprint = TypeVar("AnyBlueprint", bound=Blueprint)


class Variant(Document, frozen=True, omit_defaults=True):
    """What it leaves out, even within a table, stays as the scenario has it."""

    name: str
    policy: str | None = None
    reputation: dict[str, Any] = field(default_factory=dict)
    block_interval: str | None = None
    timeouts: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = self.name
        has_controls = any(category(each) in _CONTROLS_AND_BREAKS for each in name)
        if has_controls or not name.strip() or len(name) > MAX_VARIANT_NAME_LENGTH:
            raise InputError(
                f"the name {name[:30]!r} cannot head a row; give 1 to {MAX_VARIANT_NAME_LENGTH} "
                "printable characters"
            )
        self.laid_over(Blueprint())

    def laid_over(self, base: AnyBlueprint) -> AnyBlueprint:
        return replace(
            base,
            policy=base.policy if self.policy is None else self.policy,
            reputation=with_settings(base.reputation, self.reputation, "reputation"),
            block_interval=base.block_interval
            if self.block_interval is None
            else self.block_interval,
            timeouts=convert(to_builtins(base.timeouts) | self.timeouts, Timeouts, "timeouts"),
        )


def setting_keys(settings: Mapping[str, object]) -> set[str]:
    """As `--set` spells them."""
    options = settings.get("options")
    nested = {f"options.{key}" for key in options} if isinstance(options, Mapping) else set()
    return (settings.keys() - {"options"}) | nested
