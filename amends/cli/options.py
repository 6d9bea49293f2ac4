"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import msgspec
from typer import Argument, Option

from amends.checking import warn
from consensus.limits import MAX_VALIDATORS
from consensus.reputation.policies import POLICIES
from devnet.live.layout import DEFAULT_DIR as DEFAULT_DIR
from devnet.scenario.blueprint import (
    Blueprint,
    parse_assignments,
    with_choices,
    with_settings,
    with_timeouts,
)
from devnet.scenario.topology import Topology
from devnet.scenario.validator_sets import read_members

_USUAL = Blueprint()
_USUAL_TIMEOUTS = ", ".join(map("=".join, msgspec.to_builtins(_USUAL.timeouts).items()))

Dir = Annotated[Path, Option("--dir", help="The devnet's folder.")]
HomeDir = Annotated[Path, Option("--home", help="A validator's folder, such as .devnet/node0.")]
Urls = Annotated[
    list[str] | None,
    Option("--url", help="Nodes to use instead of a devnet; repeat, or use commas."),
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Out = Annotated[Path | None, Option(help="Write the summary, the data and report.html here.")]
ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A file, or a bundled name.")]
For = Annotated[str | None, Option("--for", help="End by itself after this long, as in 10s.")]

Nodes = Annotated[int | None, Option(min=1, max=MAX_VALIDATORS, help="Validators (default 4).")]
Validators = Annotated[
    list[Path] | None,
    Option(
        "--validators",
        metavar="FILE",
        help="Names and powers: CometBFT's /validators (each page), a genesis file or a CSV.",
    ),
]
Policy = Annotated[str | None, Option(help=f"{', '.join(POLICIES)} or module:factory.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A reputation setting; repeatable.")
]
BlockInterval = Annotated[
    str | None, Option(help=f"Least time between blocks (default {_USUAL.block_interval}).")
]
Timeout = Annotated[
    list[str] | None,
    Option(
        "--timeout",
        metavar="KEY=DURATION",
        help=f"Repeatable; the keys and their defaults are {_USUAL_TIMEOUTS}.",
    ),
]
TopologyName = Annotated[Topology | None, Option("--topology", help="Links (default mesh).")]
App = Annotated[str | None, Option(help="Your own application, as module:factory.")]


def with_flags(
    base: Blueprint, settings: list[str] | None, timeouts: list[str] | None, **flags: Any
) -> Blueprint:
    """The blueprint, changed by those flags that were given."""
    table = {key: value for key, value in flags.items() if value is not None}
    table["reputation"] = msgspec.to_builtins(
        with_settings(base.reputation, parse_assignments(settings))
    )
    table["timeouts"] = msgspec.to_builtins(with_timeouts(base.timeouts, timeouts or []))
    return with_choices(base, table, "the options")


def blueprint_of(validators: list[Path] | None) -> Blueprint:
    """The usual one, with the validators of these files if there are any."""
    return Blueprint(listed=tuple(read_members(validators, warn))) if validators else _USUAL


def comma_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]
