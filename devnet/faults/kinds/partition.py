from dataclasses import dataclass

from consensus.errors import InputError
from devnet.faults.kind import Kind, Names


@dataclass
class Partition(Kind):
    summary = "has no links to the other groups"
    is_harmless = is_mishap = True
    search_weight = 0  # the search cuts links by itself, beside the faulty nodes

    groups: tuple[Names, ...] = ()

    def __post_init__(self) -> None:
        if len(self.groups) < 2 or not all(self.groups):
            raise InputError(
                "a partition takes two or more groups and no nodes; give, say, "
                "node0,node1 and node2,node3"
            )
        members = [name for group in self.groups for name in group]
        for name in members:
            if members.count(name) > 1:
                raise InputError(f"{name} is in the groups twice; keep it in one")

    def sides(self) -> tuple[Names, ...]:
        return self.groups
