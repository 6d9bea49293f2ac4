"""The validator sets that come with the commits."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from amends.scoring.commits.answers import as_address
from amends.scoring.files import read_source
from amends.scoring.tracks import Warn
from devnet.scenario import cometbft
from devnet.scenario.cometbft import Answer, Stake
from devnet.scenario.validator_sets import read_members

_PRIORITY = re.compile(r"-?[0-9]{1,19}")


class GivenSet(NamedTuple):
    place: str
    height: int  # 0 for a file that does not say
    stakes: list[Stake]  # in the order of a commit's signatures
    priorities: list[int] | None = None

    @property
    def addresses(self) -> tuple[str, ...]:
        return tuple([each.address for each in self.stakes])


def read_sets(paths: Sequence[Path], pages: Iterable[Answer], warn: Warn) -> list[GivenSet]:
    """By height. `pages` are answers to /validators that lay among the commits."""
    pages, undated = list(pages), []
    for path in paths:
        text = read_source(path)
        found = list(cometbft.answers(text, path)) if cometbft.is_json(text) else []
        if found and all(map(cometbft.is_page, found)):
            pages += found
        else:
            undated.append(GivenSet(str(path), 0, _stakes(path, found, warn)))
    return undated + _dated(pages)


def _dated(pages: Sequence[Answer]) -> list[GivenSet]:
    sets = cometbft.validator_sets(pages)
    places: dict[int, str] = {}
    priorities: dict[int, dict[str, int]] = {height: {} for height in sets}
    for place, result in pages:
        height = int(result["block_height"])
        places.setdefault(height, place)
        for entry in result["validators"]:
            if _PRIORITY.fullmatch(priority := str(entry.get("proposer_priority"))):
                priorities[height][as_address(entry["address"])] = int(priority)
    dated = []
    for height, stakes in sets.items():
        stakes = [Stake(as_address(address), power) for address, power in stakes if power]
        known = [priorities[height][each] for each, _ in stakes if each in priorities[height]]
        is_whole = len(known) == len(stakes)
        dated.append(GivenSet(places[height], height, stakes, known if is_whole else None))
    return dated


def _stakes(path: Path, found: Sequence[Answer], warn: Warn) -> list[Stake]:
    """Of a CSV or a genesis file. A member is known by its moniker, and a signature by address."""
    members = read_members([path], warn)
    addresses = _genesis_addresses(found[0].result) if found else []
    if len(addresses) != len(members):
        addresses = [member.name for member in members]
    return cometbft.in_order(
        Stake(as_address(address), member.power)
        for address, member in zip(addresses, members, strict=True)
    )


def _genesis_addresses(genesis: Any) -> list[str]:
    for key in ("genesis", "consensus"):
        if isinstance(inner := genesis.get(key), dict) and inner.keys() & {
            "validators",
            "consensus",
        }:
            genesis = inner
    entries = genesis.get("validators") or []
    return [
        str(each["address"])
        for each in entries
        if isinstance(each, dict) and each.get("address") and str(each.get("power")) != "0"
    ]
