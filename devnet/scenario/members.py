"""The validators of a network, before they have keys."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from consensus.errors import InputError
from consensus.genesis import Document, Power
from consensus.names import Name
from devnet.faults.fault import TWIN_SUFFIX


class Member(Document, frozen=True, omit_defaults=True):
    """A `[[validator]]` table."""

    name: Name
    power: Power = 1
    region: str | None = None


@cache
def numbered(count: int) -> tuple[Member, ...]:
    return tuple(Member(f"node{index}") for index in range(count))


def check_names(members: Sequence[Member]) -> None:
    """Each name is also a folder's, and some disks do not tell capitals from small letters."""
    counts = Counter(member.name.casefold() for member in members)
    for member in members:
        name = member.name.casefold()
        if counts[name] > 1:
            raise InputError(f"two validators are called {member.name}; give each its own name")
        if name + TWIN_SUFFIX in counts:
            raise InputError(f"{member.name}{TWIN_SUFFIX} would be taken for a twin; rename it")
