"""From a policy's order, which holds each validator once, to who proposes in each round."""

from functools import lru_cache

from consensus.power import Powers
from consensus.reputation.rotation import RotationByPower

_POLICYS_OWN_ROUNDS = 4


def rounds_of(order: tuple[int, ...], powers: Powers) -> tuple[int, ...]:
    """After the first few, every second round goes to one of the largest validators.

    Otherwise, once those had used up their rounds or lost their standing, the chain would have to
    wait out a crowd of small ones that are faulty, each with a longer timeout than the last.
    """
    if powers.are_equal:  # such a crowd is then under a third of the order
        return order
    first, later = order[:_POLICYS_OWN_ROUNDS], order[_POLICYS_OWN_ROUNDS:]
    small = [each for each in later if each not in powers.largest]
    pairs = zip(_turns_of_the_largest(powers), small, strict=False)
    rounds = (*first, *[each for pair in pairs for each in pair])
    served = set(rounds)
    return (*rounds, *[each for each in later if each not in served])


@lru_cache(8)
def _turns_of_the_largest(powers: Powers) -> tuple[int, ...]:
    """One for each other validator. By power, since most heads among them may be faulty too."""
    rotation, largest, turns = RotationByPower(powers.each), sorted(powers.largest), []
    for _ in range(len(powers.present) - len(largest)):
        turns.append(max(largest, key=lambda each: rotation.priorities[each] + powers.each[each]))
        rotation.advance(largest)
    return tuple(turns)


def missed_before(round: int, rounds: tuple[int, ...]) -> tuple[int, ...]:
    """Whose turn came and went. Each counts once, however many turns it had."""
    return tuple(dict.fromkeys(rounds[:round]))
