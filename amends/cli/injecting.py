"""Order a fault in a running devnet, and say what came of it."""

from pathlib import Path

from amends.cli.printing import say, warn_of
from amends.cli.running_network import with_launcher
from devnet.faults.fault import Fault
from devnet.live.layout.folder import Folder


def inject(directory: Path, fault: Fault) -> None:
    warn_of(with_launcher(directory, lambda client: client.inject(fault.as_table())))
    heal = Folder(directory).command("heal")
    ending = f"it ends in {fault.duration}" if fault.duration else f"end it with: {heal}"
    say(f"Injected {fault.describe()}; {ending}")
