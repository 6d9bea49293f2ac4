"""amends verify"""

from amends.cli import options
from amends.cli.printing import progress_bar, say
from amends.reports.words import change_in_words
from node.home import Home
from node.verify import Approved
from node.verify import verify as replay


def verify(home: options.HomeDir) -> None:
    """Replay a stored chain from genesis, checking every signature, proof and weight."""
    changes: list[Approved] = []
    with progress_bar("Verifying") as advance:
        blocks = replay(Home(home), advance, changes.append)
    for name, power, former_power, height in changes:
        if height <= blocks:
            say(f"{change_in_words(name, power, former_power, height)}.")
        else:
            say(f"{name} is to have power {power:,} from height {height}.")
    say(
        f"All {blocks:,} blocks in {home} are sound: signatures, proofs, proposers, weights, state."
    )
