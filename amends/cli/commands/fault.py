"""amends fault"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.injecting import inject
from amends.cli.options import DEFAULT_DIR, comma_list
from consensus.errors import InputError, suggestion
from consensus.user_input import convert
from devnet.faults.kinds import KINDS, SETTINGS, Fault
from devnet.scenario.blueprint import parse_assignments

_LIVE_KINDS = [kind for kind in KINDS if kind not in ("twin", "partition")]


def fault(
    node: Annotated[str, Argument(help="A node, or several with commas.")],
    kind: Annotated[str, Argument(help=", ".join(_LIVE_KINDS))],
    duration: options.For = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the fault.")
    ] = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Inject a fault into a running devnet."""
    if kind == "partition":
        raise InputError("a partition has its own command; see: amends partition --help")
    table: dict[str, object] = {"kind": kind, "nodes": comma_list(node), "for": duration}
    for key, value in parse_assignments(settings or []).items():
        if key not in SETTINGS:
            raise InputError(f"--set: unknown key {key!r}; {suggestion(key, SETTINGS)}")
        table[key] = comma_list(value) if key == "victims" else value
    inject(directory, convert(table, Fault, "fault"))
