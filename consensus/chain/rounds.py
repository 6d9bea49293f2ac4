"""From a policy's order, which holds each validator once, to who proposes in each round."""

from itertools import cycle

from consensus.power import Powers

_POLICYS_OWN_ROUNDS = 4


def rounds_of(order: tuple[int, ...], powers: Powers) -> tuple[int, ...]:
    """After the first few, every second round goes to one of the largest validators.

    Otherwise, once those had used up their rounds or lost their standing, the chain would have to
    wait out a crowd of small ones that are faulty, each with a longer timeout than the last.
    """
    if powers.are_equal:  # such a crowd is then under a third of the order
        return order
    first, later = order[:_POLICYS_OWN_ROUNDS], order[_POLICYS_OWN_ROUNDS:]
    large = [each for each in later if each in powers.largest]
    small = [each for each in later if each not in powers.largest]
    pairs = zip(cycle(large + [each for each in first if each in powers.largest]), small)
    return (*first, *[each for pair in pairs for each in pair], *large[len(small) :])


def missed_before(round: int, rounds: tuple[int, ...]) -> tuple[int, ...]:
    """Whose turn came and went. Each counts once, however many turns it had."""
    return tuple(dict.fromkeys(rounds[:round]))
