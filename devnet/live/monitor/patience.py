"""How long to wait for a chain, by its own timeouts."""

from consensus.power import Powers
from consensus.timing import Timing

_STEPS = 3  # propose, prevote and precommit
_BUSY_MACHINE_MS = 30_000
_MOST_ROUNDS_LOST_TO_DELAY = 40
_LONGEST_ANSWER_SECONDS = 10


def answer_seconds(timing: Timing) -> float:
    """For a node to say how it is. Long timeouts are a sign of slow links."""
    return min(max(2 * timing.propose_timeout_ms / 1000, 2), _LONGEST_ANSWER_SECONDS)


def slow_height_ms(timing: Timing) -> int:
    """Longer than this, and more is wrong than a failed round or two."""
    return timing.rounds_ms(2)


def block_patience_ms(timing: Timing, powers: Powers, delay_ms: int = 0) -> int:
    """Enough for the timeouts to outgrow the links' delay, and f proposers in a row to fail."""
    # Nodes that are unequally far apart also enter a round up to one delay apart.
    too_short = max(2 * delay_ms - timing.propose_timeout_ms, 0) // timing.round_increment_ms
    rounds = powers.most_faulty + 2 + min(too_short, _MOST_ROUNDS_LOST_TO_DELAY)
    return _BUSY_MACHINE_MS + timing.rounds_ms(rounds) + rounds * in_flight_ms(delay_ms)


def in_flight_ms(delay_ms: int) -> int:
    """How long after its proposal a block may still commit, over links with that delay."""
    return _STEPS * delay_ms
