"""Order a fault in a running devnet, and say what came of it."""

from pathlib import Path

from amends.cli.printing import say, warn_of
from amends.cli.running_network import with_launcher
from devnet.faults.fault import Fault


def inject(directory: Path, fault: Fault) -> None:
    warn_of(with_launcher(directory, lambda client: client.inject(fault.as_table())))
    ending = f"it ends in {fault.duration}" if fault.duration else "end it with: amends heal"
    say(f"Injected {fault.describe()}; {ending}")
