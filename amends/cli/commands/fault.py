"""amends fault"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.injecting import inject
from amends.cli.options import DEFAULT_DIR, comma_list
from consensus.errors import InputError
from devnet.faults.fault import fault_on
from devnet.faults.kinds import KINDS
from devnet.scenario.blueprint import parse_assignments

_LIVE_KINDS = ", ".join(kind for kind in KINDS if kind not in ("twin", "partition"))


def fault(
    node: Annotated[str, Argument(help="A node, or several with commas.")],
    kind: Annotated[str, Argument(help=f"{_LIVE_KINDS}, or module:factory for your own.")],
    duration: options.For = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the fault.")
    ] = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Inject a fault into a running devnet."""
    if kind == "partition":
        raise InputError("a partition has its own command; see: amends partition --help")
    inject(directory, fault_on(comma_list(node), kind, duration, parse_assignments(settings)))
