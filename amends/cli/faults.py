"""fault, partition and heal."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.options import DEFAULT_DIR, comma_list
from amends.cli.printing import say, warn
from amends.cli.remote import with_launcher
from consensus.errors import InputError, suggestion
from consensus.genesis import tolerated_faults
from consensus.user_input import convert
from devnet.faults.kinds import HARMLESS_KINDS, KINDS, SETTINGS, Fault
from devnet.live.launcher.client import LauncherClient
from devnet.scenario.blueprint import parse_assignments

_Answer = dict[str, list[str]]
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
    _inject(directory, convert(table, Fault, "fault"))


def partition(
    groups: Annotated[list[str], Argument(help="Two or more, as in node0,node1 node2,node3.")],
    duration: options.For = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Cut the links between groups of nodes."""
    members = tuple(tuple(comma_list(group)) for group in groups)
    _inject(directory, Fault(kind="partition", groups=members, duration=duration))


def heal(
    node: Annotated[str | None, Argument(help="One node (default: all).")] = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """End faults and partitions, and restart crashed nodes."""
    answer = with_launcher(directory, lambda client: client.call("heal", _Answer, {"node": node}))
    say(f"Ended: {'; '.join(answer['faults'])}" if answer["faults"] else "No fault was on.")


def _inject(directory: Path, fault: Fault) -> None:
    async def send(client: LauncherClient) -> None:
        await client.call("fault", _Answer, fault)
        nodes = (await client.overview()).nodes
        faulty = sum(bool(set(node.faults).difference(HARMLESS_KINDS)) for node in nodes)
        if faulty > (tolerated := tolerated_faults(len(nodes))):
            warn(f"{faulty} nodes are faulty and {tolerated} are tolerated; the chain may stall")

    with_launcher(directory, send)
    ending = f"it ends in {fault.duration}" if fault.duration else "end it with: amends heal"
    say(f"Injected {fault.describe()}; {ending}")
