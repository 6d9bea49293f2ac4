"""Validators as a file lists them, and how they get names and powers that a chain can hold."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain, count
from typing import NamedTuple

from consensus.errors import InputError
from consensus.limits import MAX_NAME_LENGTH, MAX_TOTAL_POWER, MAX_VALIDATORS
from devnet.faults.fault import TWIN_SUFFIX
from devnet.scenario.members import Member, is_name

_MOST_EXAMPLES = 3


class Listing(NamedTuple):
    moniker: str  # any text, or none
    address: str  # stands in for a moniker that is of no use
    stake: int | Decimal
    region: str | None = None

    @property
    def label(self) -> str:
        return self.moniker or self.address


def as_members(
    listings: Sequence[Listing], source: str, warn: Callable[[str], None]
) -> list[Member]:
    staked = [each for each in listings if each.stake]
    if not staked:
        raise InputError(f"{source} lists no validator with any stake; give a file that does")
    require_room(len(staked), source)
    if idle := [f"{each.label!r:.70}" for each in listings if not each.stake]:
        warn(
            f"{source}: left out {len(idle)} of {len(listings)} validators for having no stake: "
            + _examples(idle)
        )
    names = _names(staked)
    if renamed := [
        f"{each.label!r:.70} is {name}"
        for each, name in zip(staked, names, strict=True)
        if each.label and each.label != name
    ]:
        warn(
            f"{source}: changed {len(renamed)} of {len(names)} names to valid and unique ones: "
            + _examples(renamed)
        )
    powers, exponent = _powers([Fraction(each.stake) for each in staked])
    if exponent:
        warn(
            f"{source}: each stake is {'multiplied' if exponent > 0 else 'divided'} by "
            f"{10 ** abs(exponent):,}, since powers are whole numbers that add up to at most 2^60"
        )
    return list(map(Member, names, powers, [each.region for each in staked]))


def require_room(validators: int, source: str) -> None:
    if validators > MAX_VALIDATORS:
        raise InputError(
            f"{source}: the set has {validators:,} validators, and the limit is {MAX_VALIDATORS}; "
            f"give a CSV of the {MAX_VALIDATORS} largest"
        )


def _powers(stakes: Sequence[Fraction]) -> tuple[list[int], int]:
    """Times the power of ten that makes them whole, or the largest one that lets them fit."""
    exponent = next(n for n in count() if all(10**n % each.denominator == 0 for each in stakes))
    while True:
        scale = Fraction(10) ** exponent
        powers = [max(round(each * scale), 1) for each in stakes]
        if sum(powers) <= MAX_TOTAL_POWER:
            return powers, exponent
        exponent -= 1


def _names(listings: Sequence[Listing]) -> list[str]:
    """Those that are valid as they stand choose first."""
    names: dict[int, str] = {}
    taken: set[str] = set()
    for index, each in sorted(enumerate(listings), key=lambda pair: not is_name(pair[1].label)):
        stem = _plain(each.moniker) or _plain(each.address) or f"node{index}"
        numbered = (f"{stem[: MAX_NAME_LENGTH - 4]}-{number}" for number in count(2))
        name = next(name for name in chain([stem], numbered) if name.lower() not in taken)
        names[index] = name
        lower = name.lower()
        taken |= {lower, lower + TWIN_SUFFIX, lower.removesuffix(TWIN_SUFFIX)}
    return [names[index] for index in range(len(listings))]


def _plain(text: str) -> str:
    if is_name(text):
        return text
    letters = unicodedata.normalize("NFKD", text)
    unaccented = "".join(each for each in letters if not unicodedata.combining(each))
    words = re.findall(r"[A-Za-z0-9_.]+", unaccented)
    return "-".join(words).strip("_.-")[:MAX_NAME_LENGTH]


def _examples(texts: Sequence[str]) -> str:
    more = len(texts) - _MOST_EXAMPLES
    return ", ".join(texts[:_MOST_EXAMPLES]) + (f" and {more} more" if more > 0 else "")
