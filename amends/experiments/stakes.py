"""Who holds how much power in a random scenario, and who of them is faulty."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from consensus.power import Powers
from devnet.scenario.members import Member

# One validator's power, in each kind of network.
_SHAPES: list[Callable[[Random], int]] = [
    lambda chance: chance.randint(1, 4),  # sums often land on a threshold
    lambda chance: chance.choice([1, 1, 10]),  # most heads hold little
    lambda chance: min(int(100 * chance.paretovariate(1)), 10**6),  # now and then a whale
    lambda chance: 2**54 + chance.randint(-1, 1),  # a float would lose the difference
]
_EQUAL_SHARE = 1 / 3
_TIGHT_SHARE = 0.7


class Stakes(NamedTuple):
    powers: Powers
    faulty: list[str]
    honest: list[str]  # in random order

    @property
    def names(self) -> list[str]:
        return [f"node{index}" for index in range(len(self.powers.each))]

    @property
    def listed(self) -> tuple[Member, ...]:
        return () if self.powers.are_equal else tuple(map(Member, self.names, self.powers.each))

    def bare_quorum(self, order: list[str]) -> list[str]:
        """The shortest start of the list that holds a quorum."""
        indices = map(self.names.index, order)
        return order[: len(self.powers.first_to_reach(self.powers.quorum, indices))]


def random_stakes(chance: Random, nodes: int, colluding: bool = False) -> Stakes:
    """As many are faulty as less than a third of the power allows; with `colluding`, one more."""
    shape = None if chance.random() < _EQUAL_SHARE else chance.choice(_SHAPES)
    each = [shape(chance) if shape else 1 for _ in range(nodes)]
    order = chance.sample(range(nodes), nodes)
    faulty, room = [], Powers(each).tolerated
    for index in order:
        if each[index] <= room:
            faulty.append(index)
            room -= each[index]
    honest = [index for index in order if index not in faulty]
    if colluding and len(honest) < 3:  # a fork needs two honest sides
        return random_stakes(chance, nodes, colluding)
    if colluding:
        faulty.append(honest.pop())
    elif shape and chance.random() < _TIGHT_SHARE:
        # The faulty get the most that is tolerated, so that an error of one unit shows.
        powers = Powers(each)
        each[faulty[0]] += (powers.of(honest) - 1) // 2 - powers.of(faulty)
    return Stakes(Powers(each), *([f"node{i}" for i in side] for side in (faulty, honest)))
