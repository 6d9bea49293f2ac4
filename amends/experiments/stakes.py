"""Who holds how much power in a random scenario, and when, and who of them is faulty."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from consensus.power import Powers
from devnet.scenario.changes import PlannedChange, heights_for_changes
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
_LARGEST_POWER = 2**56  # so that no sum passes the limit


class Stakes(NamedTuple):
    powers: Powers  # at first, with 0 for those who join later
    faulty: list[str]
    honest: list[str]  # in random order
    changes: tuple[PlannedChange, ...] = ()

    @property
    def names(self) -> list[str]:
        return [f"node{index}" for index in range(len(self.powers.each))]

    @property
    def listed(self) -> tuple[Member, ...]:
        powers = filter(None, self.powers.each)
        is_plain = self.powers.are_equal and (self.powers.each[0] == 1 or not self.changes)
        return () if is_plain else tuple(map(Member, self.names, powers))

    def bare_quorum(self, order: list[str], height: int) -> list[str]:
        """The shortest start of the list that holds a quorum, if the changes come on time."""
        each = list(self.powers.each)
        for change in self.changes:
            if change.at <= height:
                each[self.names.index(change.validator)] = change.power
        powers = Powers(each)
        return order[: len(powers.first_to_reach(powers.quorum, map(self.names.index, order)))]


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
    return Stakes(Powers(each), [f"node{i}" for i in faulty], [f"node{i}" for i in honest])


def with_random_changes(chance: Random, stakes: Stakes, count: int, heights: int) -> Stakes:
    """Validators of both sides join, leave and return. The faulty never reach a third."""
    each, faulty, honest = list(stakes.powers.each), list(stakes.faulty), list(stakes.honest)
    changes: list[PlannedChange] = []
    at = 0
    while len(changes) < count:
        index = min(chance.randrange(len(each) + 2), len(each))
        name, is_new = f"node{index}", index == len(each)
        is_faulty = chance.random() < 1 / 3 if is_new else name in faulty
        faulty_power = sum(each[int(other[4:])] for other in faulty if other != name)
        honest_power = sum(each[int(other[4:])] for other in honest if other != name)
        # The tightest leaves the faulty the most that is tolerated.
        tightest = (
            (honest_power - 1) // 2 - faulty_power
            if is_faulty
            else 2 * faulty_power + 1 - honest_power
        )
        power = chance.choice([0, 0, 1, tightest, tightest, chance.choice(each), 3 * sum(each)])
        is_safe = 0 <= power <= tightest if is_faulty else power >= max(tightest, 0)
        if not is_safe or power == (0 if is_new else each[index]) or power > _LARGEST_POWER:
            continue
        if is_new:
            (faulty if is_faulty else honest).append(name)
        each[index : index + 1] = [power]
        soonest = max(heights_for_changes(len(changes) + 1), at)
        at = chance.choice([soonest, chance.randint(soonest, max(heights - 1, soonest))])
        changes.append(PlannedChange(at, name, power))
    first = Powers([*stakes.powers.each, *[0] * (len(each) - len(stakes.powers.each))])
    return Stakes(first, faulty, honest, tuple(changes))
