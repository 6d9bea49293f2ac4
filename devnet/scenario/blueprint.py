"""The choices that define a network, whether they come from flags or from a scenario file."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from msgspec import Meta, to_builtins

from consensus.errors import InputError
from consensus.genesis import BUILT_IN_APP, MAX_TIMING_MS, Document, Genesis, Timing, Validator
from consensus.limits import MAX_VALIDATORS
from consensus.reputation import Settings, check_policy
from consensus.reputation.policies import DEFAULT_POLICY
from consensus.user_input import convert
from devnet.durations import format_ms, parse_ms
from devnet.scenario.topology import Topology
from node.applications import load_application

_USUAL = Timing()


class Timeouts(Document, frozen=True):
    """The timeouts of `Timing`, as users write them."""

    propose: str = format_ms(_USUAL.propose_timeout_ms)
    prevote: str = format_ms(_USUAL.prevote_timeout_ms)
    precommit: str = format_ms(_USUAL.precommit_timeout_ms)
    increment: str = format_ms(_USUAL.round_increment_ms)


class Blueprint(Document, frozen=True, kw_only=True):
    nodes: Annotated[int, Meta(ge=1, le=MAX_VALIDATORS)] = 4
    policy: str = DEFAULT_POLICY
    block_interval: str = format_ms(_USUAL.block_interval_ms)
    topology: Topology = "mesh"
    app: str = BUILT_IN_APP
    reputation: Settings = Settings()
    timeouts: Timeouts = Timeouts()

    def __post_init__(self) -> None:
        self.timing()

    @property
    def names(self) -> list[str]:
        return [f"node{index}" for index in range(self.nodes)]

    def check(self) -> list[str]:
        """Raise `InputError` if the network could not run. Returns warnings."""
        load_application(self.app)
        return check_policy(self.policy, self.reputation, self.nodes)

    def differences(self, other: "Blueprint") -> list[str]:
        """The keys that differ in meaning, as 1s and 1000ms do not."""
        keys = ["nodes", "policy", "topology", "app", "reputation"]
        differing = [key for key in keys if getattr(self, key) != getattr(other, key)]
        ours, theirs = self._durations_ms(), other._durations_ms()
        return differing + [key for key in ours if ours[key] != theirs[key]]

    def timing(self) -> Timing:
        return Timing(*self._durations_ms().values())

    def genesis(self, public_keys: Sequence[bytes], time_ms: int) -> Genesis:
        pairs = zip(self.names, public_keys, strict=True)
        return Genesis(
            time_ms=time_ms,
            validators=tuple(Validator(name, key.hex()) for name, key in pairs),
            policy=self.policy,
            reputation=self.reputation,
            timing=self.timing(),
            app=self.app,
        )

    def _durations_ms(self) -> dict[str, int]:
        """By the keys that users write, in the order of `Timing`."""
        interval_ms = parse_ms(self.block_interval, "block_interval", 0, MAX_TIMING_MS)
        timeouts = {f"timeouts.{key}": text for key, text in to_builtins(self.timeouts).items()}
        return {
            "block_interval": interval_ms,
            **{key: parse_ms(text, key, 1, MAX_TIMING_MS) for key, text in timeouts.items()},
        }


def parse_assignments(
    assignments: Sequence[str] | None, flag: str = "--set", example: str = "alpha=3"
) -> dict[str, str]:
    """The values of a flag that takes KEY=VALUE."""
    values = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(
                f"{flag} {assignment!r} is not KEY=VALUE; write it as in {flag} {example}"
            )
        table, dot, name = key.strip().partition(".")
        values[table.replace("-", "_") + dot + name] = value.strip()
    return values


def with_settings(
    settings: Settings, changes: Mapping[str, object], source: str = "--set"
) -> Settings:
    table: dict[str, Any] = to_builtins(settings)
    for key, value in changes.items():
        if key.startswith("options.") and isinstance(table["options"], dict):
            table["options"][key.removeprefix("options.")] = _as_in_a_file(value)
        elif key == "options" and isinstance(value, Mapping):
            table["options"].update(value)
        else:
            table[key] = value
    return convert(table, Settings, source)


def _as_in_a_file(value: object) -> object:
    """So that a flag and a scenario make the same chain."""
    is_number = isinstance(value, str) and re.fullmatch("0|-?[1-9][0-9]{0,17}", value)
    return int(str(value)) if is_number else value


def with_timeouts(timeouts: Timeouts, assignments: Sequence[str]) -> Timeouts:
    given = parse_assignments(assignments, "--timeout", "propose=3s")
    return convert(to_builtins(timeouts) | given, Timeouts, "--timeout")
