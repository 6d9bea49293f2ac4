"""Write a compose file, in a dialect that Compose v2 and docker-compose 1.29 both read."""

import json
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from devnet.blueprint import Blueprint
from devnet.launcher.homes import DEFAULT_PORT
from devnet.launcher.ports import consecutive


def compose_file(blueprint: Blueprint, options: Sequence[str], base_port: int) -> str:
    """`options` are the flags that give the blueprint; the containers read the same ones."""
    *api_ports, dashboard_port = consecutive(base_port, blueprint.nodes + 1)
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    # JSON is YAML too. Compose would take a single $ for a variable.
    environment.filters["quoted"] = lambda value: json.dumps(value).replace("$", "$$")
    template = Path(__file__).with_name("compose.yml.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        options=list(options),
        nodes=dict(zip(blueprint.names, api_ports, strict=True)),
        inner_port=DEFAULT_PORT,
        dashboard_port=dashboard_port,
    )
