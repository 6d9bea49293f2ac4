"""Name every place of every commit. An absent signature has no address, but only a place."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

from amends.scoring.commits.answers import Answers
from amends.scoring.commits.sets import GivenSet
from amends.scoring.tracks import Warn
from consensus.errors import InputError


class _Lineup:
    """Who stands at each place of one validator set, as far as is known."""

    def __init__(self, addresses: Sequence[str], height: int) -> None:
        self.names = list(addresses)
        self.height = height  # of one commit that it is of

    def misfit(self, addresses: Sequence[str]) -> str | None:
        if len(addresses) != len(self.names):
            return f"it has {len(addresses)} validators, not {len(self.names)}"
        for place, (name, address) in enumerate(zip(self.names, addresses, strict=True), start=1):
            if address and address != name:
                if name:
                    return f"place {place} holds {address:.60}, not {name:.60}"
                if address in self.names:
                    return f"{address:.60} is at place {place}, not {self.names.index(address) + 1}"
        return None

    def learn(self, addresses: Sequence[str]) -> bool:
        """Take in these names, if they fit."""
        if self.misfit(addresses):
            return False
        self.names = [name or other for name, other in zip(self.names, addresses, strict=True)]
        return True


def name_places(
    answers: Answers, sets: Sequence[GivenSet], warn: Warn
) -> dict[int, tuple[str, ...]]:
    """For each height, in rising order, the validators of its commit."""
    addresses = {height: answers.commits[height].addresses for height in sorted(answers.commits)}
    for given in sets:
        if given.height in addresses:
            _require_fit(given, _Lineup(addresses[given.height], given.height))
            addresses[given.height] = given.addresses
    hashes = {height: header.validators_hash for height, header in answers.headers.items()}
    by_hash: dict[str, _Lineup] = {}
    lineups: dict[int, _Lineup] = {}
    for height, own in addresses.items():
        if set_hash := hashes.get(height):
            lineup = lineups[height] = by_hash.setdefault(set_hash, _Lineup(own, height))
            if not lineup.learn(own):
                raise InputError(
                    f"{answers.commits[height].place}: height {height} has the validators_hash of "
                    f"height {lineup.height}, but {lineup.misfit(own)}; save both answers again"
                )
    # With no header a commit is taken to be of the next block's set or the last one, if it fits.
    last = None
    for height, own in addresses.items():
        if height not in lineups:
            fresh = _Lineup(own, height)
            later = (
                by_hash.setdefault(hashes[height + 1], fresh) if hashes.get(height + 1) else None
            )
            lineups[height] = next(
                each for each in (later, last, fresh) if each and each.learn(own)
            )
        last = lineups[height]
    lineups = {height: lineups[height] for height in addresses}
    for given in sets:
        if given.height not in addresses:
            _apply_elsewhere(given, lineups, by_hash, hashes.get(given.height))
    in_time = [lineup for lineup, _ in groupby(lineups.values())]
    _name_from_both_sides(in_time)
    _name_those_who_moved(in_time)
    _name_by_place(lineups, warn)
    names = {lineup: tuple(lineup.names) for lineup in in_time}
    return {height: names[lineup] for height, lineup in lineups.items()}


def _require_fit(given: GivenSet, lineup: _Lineup) -> None:
    if not lineup.learn(given.addresses):
        raise InputError(
            f"the set in {given.place} does not fit the commit of height {lineup.height}: "
            f"{lineup.misfit(given.addresses)}; "
            f"give that chain's /validators?height={lineup.height}"
        )


def _apply_elsewhere(
    given: GivenSet,
    lineups: Mapping[int, _Lineup],
    by_hash: Mapping[str, _Lineup],
    set_hash: str | None,
) -> None:
    """A set of a height that has no commit here goes with the nearest commit that it fits."""
    if set_hash:
        if set_hash in by_hash:
            _require_fit(given, by_hash[set_hash])
        return
    nearest = sorted(lineups, key=lambda height: abs(height - given.height))
    if not any(
        each.learn(given.addresses) for each in dict.fromkeys(map(lineups.__getitem__, nearest))
    ):
        _require_fit(given, lineups[nearest[0]])


def _name_from_both_sides(in_time: Sequence[_Lineup]) -> None:
    """Each change of a power makes a new set, so on some chains nearly every height has its own.

    A place is still known if the same validator holds it just before and just after.
    """
    for size, group in groupby(in_time, lambda lineup: len(lineup.names)):
        stretch = list(group)
        for place in range(size):
            named = [at for at, lineup in enumerate(stretch) if lineup.names[place]]
            for before, after in pairwise(named):
                name, between = stretch[before].names[place], stretch[before + 1 : after]
                if name == stretch[after].names[place] and not any(
                    name in lineup.names or lineup.names[place] for lineup in between
                ):
                    for lineup in between:
                        lineup.names[place] = name


def _name_those_who_moved(in_time: Sequence[_Lineup]) -> None:
    """One may be absent just as its place shifts. It is in the sets before and after, though."""
    for before, lineup, after in zip(in_time, in_time[1:], in_time[2:], strict=False):
        names = lineup.names
        if all(names) or not len(before.names) == len(names) == len(after.names):
            continue
        lacking = set(after.names) - {"", *names}
        moved = [name for name in before.names if name in lacking]
        free = [
            place
            for place, name in enumerate(names)
            if not name and (before.names[place] or after.names[place])
        ]
        if len(moved) == len(free):
            for place, name in zip(free, moved, strict=True):
                names[place] = name


def _name_by_place(lineups: Mapping[int, _Lineup], warn: Warn) -> None:
    """Those that remain are called after their place, and the height from which it is unknown."""
    spans: dict[str, tuple[int, int]] = {}
    previous: list[str] = []
    for height, lineup in lineups.items():
        names = lineup.names
        for place, name in enumerate(names):
            if not name:
                goes_on = len(previous) == len(names) and previous[place] in spans
                name = previous[place] if goes_on else f"unnamed-{place + 1}@{height}"
                names[place] = name
                spans.setdefault(name, (height, height))
            if name in spans:
                spans[name] = (spans[name][0], height)
        previous = names
    if spans:
        name, (first, last) = next(iter(spans.items()))
        also = "" if lineups[first] is lineups[last] else f" and ?height={last}"
        count = (
            f"{len(spans):,} absent validators have"
            if len(spans) > 1
            else "an absent validator has"
        )
        warn(
            f"{count} no address in the commits, but only a place in the set, as in {name}; "
            f"for its name, give /validators?height={first}{also} with --validators"
        )
