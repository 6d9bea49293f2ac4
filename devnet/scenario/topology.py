"""Who is linked to whom."""

from collections.abc import Iterable, Mapping
from random import Random
from typing import Literal

Topology = Literal["mesh", "ring", "line", "random"]


def neighbours(topology: Topology, nodes: int) -> list[list[int]]:
    """Each node's peers. `random` is a ring with chords, the same for each size on every run."""
    if topology == "mesh":
        links = [(one, other) for one in range(nodes) for other in range(one)]
    else:
        links = [(index, index + 1) for index in range(nodes - 1)]
        if topology != "line":
            links.append((nodes - 1, 0))
        if topology == "random":
            chance = Random(nodes)
            links += [(index, chance.randrange(nodes)) for index in range(nodes)]
    peers: list[set[int]] = [set() for _ in range(nodes)]
    for one, other in links:
        peers[one].add(other)
        peers[other].add(one)
    return [sorted(each - {index}) for index, each in enumerate(peers)]


def strongest_group(links: Iterable[set[str]], members: Mapping[str, int]) -> int:
    """The most power that can reach one another, directly or not. `members` has each one's."""
    groups: list[set[str]] = []
    for group in (each & members.keys() for each in links):
        apart = [other for other in groups if other.isdisjoint(group)]
        groups = [*apart, group.union(*(other for other in groups if not other.isdisjoint(group)))]
    return max((sum(members[name] for name in group) for group in groups), default=0)
