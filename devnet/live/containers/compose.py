"""Write a compose file, in a dialect that Compose v2 and docker-compose 1.29 both read."""

import json
from pathlib import Path

import msgspec
from jinja2 import Environment, StrictUndefined

from consensus.errors import InputError
from consensus.user_input import convert
from consensus.versions import LATEST_VERSION, VERSIONS
from devnet.live.containers.service_names import service_names
from devnet.live.layout.ports import consecutive
from devnet.scenario.blueprint import Blueprint
from node.files import require_version
from node.home import DEFAULT_PORT

_SOURCE = "the compose file"


def compose_file(blueprint: Blueprint, base_port: int, names_policy: bool) -> str:
    *api_ports, dashboard_port = consecutive(base_port, blueprint.nodes + 1)
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    # JSON is YAML too. Compose would take a single $ for a variable.
    environment.filters["quoted"] = lambda value: json.dumps(value).replace("$", "$$")
    template = Path(__file__).with_name("compose.yml.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        choices=_choices(blueprint, names_policy),
        nodes=list(zip(service_names(blueprint.names), blueprint.names, api_ports, strict=True)),
        inner_port=DEFAULT_PORT,
        dashboard_port=dashboard_port,
    )


def read_choices(text: str, chain_version: int = LATEST_VERSION) -> Blueprint:
    """A file that names no policy means the default of its version, or of an older chain's."""
    try:
        table = convert(json.loads(text), dict[str, object], _SOURCE)
        version = min(require_version(table, LATEST_VERSION, _SOURCE), chain_version)
        table.pop("version", None)
        return convert({"policy": VERSIONS[version].default_policy} | table, Blueprint, _SOURCE)
    except ValueError as error:
        raise InputError(f"{error}; write the file again with: amends compose") from None


def _choices(blueprint: Blueprint, names_policy: bool) -> str:
    """What differs from the defaults, as JSON for the dashboard's container."""
    defaults, chosen = msgspec.to_builtins(Blueprint()), msgspec.to_builtins(blueprint)
    if names_policy:
        del defaults["policy"]
    differing = {key: value for key, value in chosen.items() if value != defaults.get(key)}
    return json.dumps({"version": LATEST_VERSION, **differing})
