"""Find a scenario by its path or its bundled name, and read or write it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w
from msgspec import to_builtins
from msgspec.structs import replace

from consensus.errors import InputError, naming, suggestion
from consensus.limits import MIB
from consensus.user_input import convert
from devnet.beside import Beside
from devnet.faults.fault import with_settings_apart
from devnet.scenario.members import Member, warn_of_vetoes
from devnet.scenario.regions import located, with_latency_inline
from devnet.scenario.scenario import SCENARIO_VERSION, Scenario
from devnet.scenario.validator_sets import read_members
from node.files import parse_toml, read_text, require_version

MAX_SCENARIO_BYTES = 8 * MIB  # room for the round trips between 256 regions
BUNDLED = {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}


def scenario_text(name: str) -> str:
    path = Path(name)
    # `Path.exists` raises for a name that is too long, as a scenario's whole text is.
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
        return read_text(path, MAX_SCENARIO_BYTES)
    if name not in BUNDLED:
        raise InputError(
            f"{name!r} is no file and no bundled scenario; {suggestion(name, BUNDLED)}"
        )
    return read_text(BUNDLED[name])


def scenario_table(name: str) -> dict[str, Any]:
    return parse_toml(scenario_text(name), name)


def as_scenario(table: dict[str, Any], source: str, beside: Beside) -> Scenario:
    """What the files that it names hold is put in their place, so that it stands by itself."""
    require_version(table, SCENARIO_VERSION, source)
    table = dict(table)
    if isinstance(faults := table.get("fault"), (list, tuple)):
        table["fault"] = [with_settings_apart(each, beside) for each in faults]
    given = table.pop("validators", None)
    with naming(source):
        filed = _members_in_files(given, beside) if given is not None else []
        table, labels = with_latency_inline(table, beside)
    scenario = convert({"validator": to_builtins(filed), **table}, Scenario, source)
    with naming(source):
        _require_one_set(scenario, filed, table.get("nodes"))
        if not filed:
            warn_of_vetoes(scenario.listed, beside.warn)
        listed, newcomers = scenario.listed, scenario.plan.newcomers
        members, network = located([*listed, *newcomers], scenario.network, labels)
        listed, newcomers = members[: len(listed)], [*members[len(listed) :]]
        for warning in network.check([*(listed or scenario.first_members), *newcomers]):
            beside.warn(warning)
    regions = {member.name: member.region for member in newcomers}
    changes = tuple(
        replace(each, region=regions[each.validator]) if each.region else each
        for each in scenario.changes
    )
    return replace(scenario, listed=listed, network=network, changes=changes)


def scenario_as_toml(scenario: Scenario) -> str:
    table = to_builtins(scenario) | {"fault": [each.as_table() for each in scenario.faults]}
    return tomli_w.dumps(_without_nulls(table))


def opening_line(name: str) -> str:
    return read_text(BUNDLED[name]).partition("\n")[0].removeprefix("# ")


def _members_in_files(given: object, beside: Beside) -> list[Member]:
    files = given if isinstance(given, (list, tuple)) else [given]
    if type(given) is int:
        raise InputError(f"validators names a file; for a count, write nodes = {given}")
    if any(isinstance(each, dict) for each in files):
        raise InputError("validators names a file; for tables, write [[validator]]")
    return read_members([beside.path(each, "validators") for each in files], beside.warn)


def _require_one_set(scenario: Scenario, filed: Sequence[Member], nodes: Any) -> None:
    """Tables may repeat a file's validators, to give them regions."""
    in_tables = {(member.name, member.power) for member in scenario.listed}
    in_files = {(member.name, member.power) for member in filed}
    if filed and (differing := in_tables ^ in_files):
        raise InputError(
            f"validators and [[validator]] disagree about {min(differing)[0]}; remove one of them"
        )
    if nodes is not None and float(nodes) != scenario.nodes:
        raise InputError(
            f"nodes is {nodes}, but {'validators' if filed else '[[validator]]'} lists "
            f"{scenario.nodes}; remove nodes"
        )


def _without_nulls(table: dict[str, object]) -> dict[str, object]:
    return {
        key: _without_nulls(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
