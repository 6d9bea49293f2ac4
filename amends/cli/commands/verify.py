"""amends verify"""

from amends.cli import options
from amends.cli.printing import progress_bar, say
from node.home import Home
from node.verify import verify as replay


def verify(home: options.HomeDir) -> None:
    """Replay a stored chain from genesis, checking every signature, proof and weight."""
    with progress_bar("Verifying") as advance:
        blocks = replay(Home(home), advance)
    say(
        f"All {blocks:,} blocks in {home} are sound: signatures, proofs, proposers, weights, state."
    )
