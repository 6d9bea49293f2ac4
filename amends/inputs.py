"""What a caller gives for a scenario, and for the code of their own in it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from consensus.user_code import Factory
from devnet.scenario import library
from devnet.scenario.blueprint import with_settings
from devnet.scenario.scenario import Scenario
from node.errors import legible

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class OwnCode(dict[str, Factory]):
    """The classes and functions that a caller gave, by the references that stand for them."""

    def reference(self, given: str | Factory) -> str:
        """As `module:factory` would name it, so that both ways give the same chain."""
        if not callable(given):
            return given
        named = getattr(given, "func", given)  # of a partial
        plain = f"{named.__module__}:{getattr(named, '__name__', type(named).__name__)}"
        spellings = (plain if number == 1 else f"{plain}#{number}" for number in count(1))
        return next(each for each in spellings if self.setdefault(each, given) is given)


@dataclass(frozen=True)
class Inputs:
    title: str
    scenario: Scenario
    code: OwnCode
    named_settings: set[str]  # of the reputation, if only to repeat a default


def read_inputs(
    source: ScenarioSource,
    policy: str | Factory | None = None,
    settings: Mapping[str, object] | None = None,
) -> Inputs:
    code = OwnCode()
    if isinstance(source, Mapping):
        title, where, table = "scenario", "the scenario", _with_references(source, code)
    else:
        where = os.fspath(source)
        title, table = legible(Path(where).stem), library.scenario_table(where)
    scenario = library.as_scenario(table, where)
    scenario = replace(
        scenario,
        policy=code.reference(policy or scenario.policy),
        reputation=with_settings(scenario.reputation, settings or {}),
    )
    return Inputs(title, scenario, code, {*table.get("reputation", ()), *(settings or ())})


def _with_references(source: Mapping[str, Any], code: OwnCode) -> dict[str, Any]:
    table = dict(source)
    for key in table.keys() & {"policy", "app"}:
        table[key] = code.reference(table[key])
    if isinstance(faults := table.get("fault"), (list, tuple)):
        table["fault"] = [
            {**each, "kind": code.reference(each["kind"])}
            if isinstance(each, Mapping) and "kind" in each
            else each
            for each in faults
        ]
    return table
