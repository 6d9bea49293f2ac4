"""Find a scenario by its path or its bundled name, and read or write it."""

import os
from pathlib import Path
from typing import Any

import tomli_w
from msgspec import to_builtins

from consensus.errors import InputError, suggestion
from consensus.user_input import convert
from devnet.beside import Beside
from devnet.faults.fault import with_settings_apart
from devnet.scenario.scenario import SCENARIO_VERSION, Scenario
from node.files import parse_toml, read_text, require_version

BUNDLED = {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}


def scenario_text(name: str) -> str:
    path = Path(name)
    # `Path.exists` raises for a name that is too long, as a scenario's whole text is.
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
        return read_text(path)
    if name not in BUNDLED:
        raise InputError(
            f"{name!r} is no file and no bundled scenario; {suggestion(name, BUNDLED)}"
        )
    return read_text(BUNDLED[name])


def scenario_table(name: str) -> dict[str, Any]:
    return parse_toml(scenario_text(name), name)


def as_scenario(table: dict[str, Any], source: str, beside: Beside) -> Scenario:
    require_version(table, SCENARIO_VERSION, source)
    if isinstance(faults := table.get("fault"), (list, tuple)):
        table = {**table, "fault": [with_settings_apart(each, beside) for each in faults]}
    return convert(table, Scenario, source)


def scenario_as_toml(scenario: Scenario) -> str:
    table = to_builtins(scenario) | {"fault": [each.as_table() for each in scenario.faults]}
    return tomli_w.dumps(_without_nulls(table))


def opening_line(name: str) -> str:
    return read_text(BUNDLED[name]).partition("\n")[0].removeprefix("# ")


def _without_nulls(table: dict[str, object]) -> dict[str, object]:
    return {
        key: _without_nulls(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }
