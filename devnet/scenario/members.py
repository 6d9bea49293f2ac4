"""The validators of a network, before they have keys."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

import msgspec

from consensus.codec import Document
from consensus.errors import InputError
from consensus.genesis import Power
from consensus.limits import MAX_NAME_LENGTH
from consensus.names import Name
from devnet.faults.fault import TWIN_SUFFIX


class Member(Document, frozen=True, omit_defaults=True):
    """A `[[validator]]` table."""

    name: str
    power: Power = 1
    region: str | None = None

    def __post_init__(self) -> None:
        if not is_name(self.name):
            raise InputError(
                f"{self.name!r:.90} cannot be a name; use up to {MAX_NAME_LENGTH} letters from A "
                "to Z, digits, dots, hyphens and underscores, and start with a letter or a digit"
            )
        if self.region is not None:
            check_region(self.region)


def is_name(text: str) -> bool:
    try:
        msgspec.convert(text, Name)
    except (msgspec.ValidationError, UnicodeError):
        return False
    return True


def check_region(region: str) -> None:
    if not (region.strip() and region.isprintable() and len(region) <= MAX_NAME_LENGTH):
        raise InputError(
            f"{region!r:.90} cannot be a region; use 1 to {MAX_NAME_LENGTH} printable characters"
        )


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


def warn_of_vetoes(members: Sequence[Member], warn: Callable[[str], None]) -> None:
    """Without a third of the power there is no quorum."""
    total = sum(member.power for member in members)
    large = [member for member in members if 3 * member.power >= total]
    if large and len(members) > 1:
        holders = " and ".join(f"{each.name} holds {each.power / total:.1%}" for each in large)
        warn(f"{holders} of the power; one with a third or more can halt the chain alone")
