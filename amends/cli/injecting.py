"""Order a fault in a running devnet, and say what came of it."""

from pathlib import Path

from amends.cli.printing import say, warn
from amends.cli.running_network import with_launcher
from consensus.genesis import tolerated_faults
from devnet.faults.fault import Fault
from devnet.faults.kinds import kind_named
from devnet.live.launcher.client import LauncherClient


def inject(directory: Path, fault: Fault) -> None:
    async def send(client: LauncherClient) -> None:
        await client.call("fault", dict[str, list[str]], fault.as_table())
        nodes = (await client.overview()).nodes
        faulty = sum(
            not all(kind_named(each).is_harmless for each in node.faults) for node in nodes
        )
        if faulty > (tolerated := tolerated_faults(len(nodes))):
            warn(f"{faulty} nodes are faulty and {tolerated} are tolerated; the chain may stall")

    with_launcher(directory, send)
    ending = f"it ends in {fault.duration}" if fault.duration else "end it with: amends heal"
    say(f"Injected {fault.describe()}; {ending}")
