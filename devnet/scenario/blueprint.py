"""The choices that define a network, whether they come from flags or from a scenario file."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

from msgspec import Meta, field, to_builtins
from msgspec.structs import force_setattr, replace

from consensus.codec import Document
from consensus.errors import InputError
from consensus.genesis import BUILT_IN_APP, Genesis, Validator
from consensus.limits import MAX_VALIDATORS
from consensus.power import Powers
from consensus.reputation import Settings, check_policy
from consensus.timing import MAX_TIMING_MS, Timing
from consensus.user_input import convert
from consensus.versions import DEFAULT_POLICY, LATEST_VERSION
from devnet.durations import format_ms, parse_ms
from devnet.scenario.load import Load
from devnet.scenario.members import Member, check_names, numbered
from devnet.scenario.network import Network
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
    # With none, there are `nodes` equal ones. Read them through `members`.
    listed: Annotated[tuple[Member, ...], Meta(max_length=MAX_VALIDATORS)] = field(
        default=(), name="validator"
    )
    policy: str = DEFAULT_POLICY
    block_interval: str = format_ms(_USUAL.block_interval_ms)
    topology: Topology = "mesh"
    app: str = BUILT_IN_APP
    reputation: Settings = Settings()
    timeouts: Timeouts = Timeouts()
    network: Network = Network()
    load: Load | None = None

    def __post_init__(self) -> None:
        self.timing()
        if self.listed:
            force_setattr(self, "nodes", len(self.listed))
            check_names(self.listed)
        _ = self.powers

    @property
    def first_members(self) -> tuple[Member, ...]:
        """Those of the genesis."""
        return self.listed or numbered(self.nodes)

    @property
    def first_powers(self) -> tuple[int, ...]:
        return tuple(member.power for member in self.first_members)

    @property
    def members(self) -> tuple[Member, ...]:
        """By number. A scenario's also has those who join later."""
        return self.first_members

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @property
    def powers(self) -> Powers:
        return Powers(self.first_powers)

    def power_of(self, names: Collection[str]) -> int:
        """At the start."""
        return self.powers.of(index for index, name in enumerate(self.names) if name in names)

    def regions(self) -> list[str | None]:
        return [member.region for member in self.placed()]

    def distances_ms(self) -> list[list[int]]:
        return self.network.distances_ms(self.placed())

    def check(self) -> list[str]:
        """Raise `InputError` if the network could not run. Returns warnings."""
        load_application(self.app)
        self.distances_ms()
        if self.load:
            self.load.check(self.app)
        return check_policy(self.policy, self.reputation, self.nodes, self.first_powers)

    def differences(self, other: "Blueprint") -> list[str]:
        """The keys that differ in meaning, as 1s and 1000ms do not."""
        keys = ["nodes", "policy", "topology", "app", "reputation", "load"]
        differing = [key for key in keys if getattr(self, key) != getattr(other, key)]
        if self.nodes == other.nodes and self.members != other.members:
            differing.append("validators")
        elif self.nodes == other.nodes and self._links() != other._links():
            differing.append("network")
        ours, theirs = self._durations_ms(), other._durations_ms()
        return differing + [key for key in ours if ours[key] != theirs[key]]

    def timing(self) -> Timing:
        return Timing(*self._durations_ms().values())

    def genesis(
        self, public_keys: Sequence[bytes], time_ms: int, version: int = LATEST_VERSION
    ) -> Genesis:
        validators = tuple(
            Validator(each.name, key.hex(), None if each.power == 1 else each.power)
            for each, key in zip(self.first_members, public_keys, strict=True)
        )
        return Genesis(
            version=version,
            time_ms=time_ms,
            validators=validators,
            policy=self.policy,
            reputation=self.reputation,
            timing=self.timing(),
            app=self.app,
        )

    def placed(self) -> list[Member]:
        """Each with its region. Newcomers move nobody who was there first."""
        members, places = self.members, self.network.places(self.first_members)
        if len(members) > len(places):
            places += self.network.places(members)[len(places) :]
        return [replace(each, region=place) for each, place in zip(members, places, strict=True)]

    def _links(self) -> tuple[object, ...]:
        network = self.network
        quality = network.range_ms, network.loss, network.duplication
        return quality, self.regions(), self.distances_ms()

    def _durations_ms(self) -> dict[str, int]:
        """By the keys that users write, in the order of `Timing`."""
        interval_ms = parse_ms(self.block_interval, "block_interval", 0, MAX_TIMING_MS)
        timeouts = {f"timeouts.{key}": text for key, text in to_builtins(self.timeouts).items()}
        return {
            "block_interval": interval_ms,
            **{key: parse_ms(text, key, 1, MAX_TIMING_MS) for key, text in timeouts.items()},
        }


def with_choices(base: Blueprint, choices: Mapping[str, object], source: str) -> Blueprint:
    """`choices` has the keys of a scenario's file."""
    blueprint = convert(to_builtins(base) | choices, Blueprint, source)
    if blueprint.listed and choices.get("nodes") not in (None, blueprint.nodes):
        raise InputError(
            f"{source}: nodes is {choices['nodes']}, but {blueprint.nodes} validators are listed "
            "by name; leave nodes out"
        )
    return blueprint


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
