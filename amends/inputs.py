"""What a caller gives for a network or a scenario, and for the code of their own in it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, cast

from msgspec import to_builtins
from msgspec.structs import replace

from amends.checking import warn
from amends.plain_values import described, duration_text, plain, plain_table
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.user_code import Factory, load_factory
from devnet.beside import Beside
from devnet.scenario import library
from devnet.scenario.blueprint import Blueprint, with_choices, with_settings
from devnet.scenario.scenario import Scenario
from devnet.scenario.validator_sets import read_members
from node.errors import legible

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]
SettingsSource = Mapping[str, object] | Settings

_KEYS_OF_VALIDATORS = ("nodes", "validator", "validators")
_ONLY_FOR_RUNS = {
    "heights": "the heights",
    "fault": "the faults",
    "change": "the changes of validators",
    "variant": "the variants",
    "check_progress": "check_progress",
}


class OwnCode(dict[str, Factory]):
    """The classes and functions that a caller gave, by the references that stand for them."""

    def __init__(self) -> None:
        super().__init__()
        self._written: set[str] = set()  # given as text, and so meaning what an import finds

    def reference(self, given: str | Factory, what: str = "policy") -> str:
        """As `module:factory` would name it, so that both ways give the same chain."""
        if isinstance(given, str):
            if given in self:
                return self.reference(load_factory(given))
            self._written.add(text := str(plain(given, what)))
            return text
        if not callable(given):
            is_instance = type(given).__module__ != "builtins"
            raise InputError(
                f"{what} is {described(given)}; "
                + (
                    "give the class itself, since each node makes its own"
                    if is_instance
                    else "give a name, 'module:factory' or a class"
                )
            )
        named = given.func if isinstance(given, partial) else given
        module = getattr(named, "__module__", None) or "__main__"
        first = f"{module}:{getattr(named, '__name__', type(named).__name__)}"
        spellings = (first if number == 1 else f"{first}#{number}" for number in count(1))
        return next(each for each in spellings if self._claim(each, given))

    def _claim(self, spelling: str, given: Factory) -> bool:
        if spelling in self._written and load_factory(spelling) is not given:
            return False
        return self.setdefault(spelling, given) is given


@dataclass(frozen=True)
class Inputs:
    title: str
    scenario: Scenario
    code: OwnCode
    named_settings: set[str]  # of the reputation, if only to repeat a default


def read_inputs(
    source: ScenarioSource,
    policy: str | Factory | None = None,
    settings: SettingsSource | None = None,
    *,
    heights: int | None = None,
    code: OwnCode | None = None,  # to add to, where one call has several scenarios
) -> Inputs:
    code = OwnCode() if code is None else code
    table, title, where, folder = _open(source, code)
    if heights is not None:  # before a trace is fitted to them
        table["heights"] = heights
    scenario = library.as_scenario(table, where, Beside(folder, warn))
    if policy is not None:
        scenario = replace(scenario, policy=code.reference(policy))
    reputation, named = _with_settings(scenario.reputation, _named(source, table), settings)
    return Inputs(title, replace(scenario, reputation=reputation), code, named)


def read_network(
    source: ScenarioSource | None, validators: object, code: OwnCode, base: Blueprint
) -> tuple[Blueprint, set[str]]:
    """A scenario's network or else `base`, and the settings that are named.

    `validators` replaces its own, unless it is None: a path, a list of pages, or a list of tables.
    """
    given = plain(validators, "validators")
    entries = given if isinstance(given, list) else [given]
    are_paths = all(isinstance(each, str) for each in entries)
    if not (given is None or are_paths or all(isinstance(each, dict) for each in entries)):
        raise InputError(
            f"validators is {described(validators)}; give a file's path, a list of its pages, "
            "or a list of dicts with name and power"
        )
    if source is None:
        if given is not None:
            base = with_choices(base, {"validator": _tables(entries, are_paths)}, "validators")
            if base.network.latency is None and any(base.regions()):
                warn('regions add no delay without a scenario that has, say, latency = "aws"')
        return base, set()
    table, _, where, folder = _open(source, code)
    if unused := [words for key, words in _ONLY_FOR_RUNS.items() if table.pop(key, None)]:
        warn(f"{where}: a devnet runs until it is stopped, so it leaves out {', '.join(unused)}")
    if given is not None:
        table = {key: table[key] for key in table if key not in _KEYS_OF_VALIDATORS}
        files = are_paths and [str(Path(each).absolute()) for each in entries]
        table |= {"validators": files} if are_paths else {"validator": entries}
    scenario = library.as_scenario({**table, "heights": 1}, where, Beside(folder, warn))
    return scenario.blueprint(), _named(source, table)


def read_blueprint(
    choices: Mapping[str, object], settings: SettingsSource | None, code: OwnCode
) -> tuple[Blueprint, set[str]]:
    """The arguments of `Devnet`, and the settings that are named. None leaves a default."""
    table = {key: value for key, value in choices.items() if value is not None}
    scenario = cast(ScenarioSource | None, table.pop("scenario", None))
    base, named = read_network(scenario, table.pop("validators", None), code, Blueprint())
    if "block_interval" in table:
        table["block_interval"] = duration_text(table["block_interval"], "block_interval")
    given = plain_table(table.get("timeouts", {}), "timeouts")
    timeouts = {key: duration_text(given[key], f"timeouts.{key}") for key in given}
    table["timeouts"] = to_builtins(base.timeouts) | timeouts
    blueprint = with_choices(base, _as_in_a_file(table, "Devnet", code), "Devnet")
    reputation, named = _with_settings(blueprint.reputation, named, settings)
    return replace(blueprint, reputation=reputation), named


def _open(source: ScenarioSource, code: OwnCode) -> tuple[dict[str, Any], str, str, Path]:
    """Its table, its title, what errors call it, and the folder that its paths start from."""
    if isinstance(source, Mapping):
        return _as_in_a_file(source, "scenario", code), "scenario", "the scenario", Path()
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(
            f"the scenario is {described(source)}; give a bundled name, a path or a dict"
        )
    where = os.fsdecode(source)
    return library.scenario_table(where), legible(Path(where).stem), where, Path(where).parent


def _named(source: ScenarioSource, table: Mapping[str, Any]) -> set[str]:
    is_whole = isinstance(source, Mapping) and isinstance(source.get("reputation"), Settings)
    return set() if is_whole else set(table.get("reputation", ()))


def _tables(entries: list[Any], are_paths: bool) -> Any:
    return to_builtins(read_members([*map(Path, entries)], warn)) if are_paths else entries


def _with_settings(
    base: Settings, named: set[str], settings: SettingsSource | None
) -> tuple[Settings, set[str]]:
    """A `Settings` replaces them all, and a dict only those that it names."""
    changes = _settings_table({} if settings is None else settings, "settings")
    if isinstance(settings, Settings):
        return with_settings(Settings(), changes, "settings"), set()
    return with_settings(base, changes, "settings"), named | changes.keys()


def _settings_table(given: object, what: str) -> dict[str, Any]:
    table = plain_table(given, what)
    options = plain_table(table.get("options", {}), f"{what}.options")
    for key, value in {**table, **{f"options.{k}": v for k, v in options.items()}}.items():
        if not isinstance(value, float):
            continue
        if not key.startswith("options."):
            table[key] = float(f"{value:.12g}")  # 0.1 + 0.2 means 0.3
        elif not value.is_integer():
            raise InputError(
                f"{what}: {key} is {value}, and floats may differ from node to node; "
                f"give a whole number, or text such as '{value}'"
            )
    return table


def _as_in_a_file(source: Mapping[str, Any], what: str, code: OwnCode) -> dict[str, Any]:
    table = dict(source)
    for key in ("policy", "app"):
        if key in table:
            table[key] = code.reference(table[key], key)
    for name, key in (("fault", "kind"), ("variant", "policy")):
        if isinstance(entries := table.get(name), (list, tuple)):
            table[name] = [
                {**each, key: code.reference(each[key], f"a {name}'s {key}")}
                if isinstance(each, Mapping) and each.get(key) is not None
                else each
                for each in entries
            ]
    if "reputation" in table:
        table["reputation"] = _settings_table(table["reputation"], f"{what}.reputation")
    return plain_table(table, what)
