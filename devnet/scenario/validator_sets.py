"""Read a validator set from /validators, a genesis file or a CSV."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from consensus.errors import InputError
from consensus.limits import MIB
from devnet.beside import read_export
from devnet.scenario import cometbft
from devnet.scenario.cometbft import Answer
from devnet.scenario.listings import Listing, as_members, require_room
from devnet.scenario.members import Member, warn_of_vetoes
from devnet.scenario.stake_tables import read_stake_table

MAX_PAGES = 1000
MAX_SET_BYTES = 64 * MIB  # a genesis file also holds every account
MAX_TABLE_BYTES = 4 * MIB

_WHAT_TO_GIVE = "give a node's answer to /validators, a genesis file or a CSV"
_OTHER_ANSWERS = {
    "signed_header": "an answer to /commit",
    "block": "an answer to /block",
    "node_info": "an answer to /status",
    "chunk": "an answer to /genesis_chunked",
    "pagination": "an answer of the Cosmos SDK's API",
    "voting_power": "a validator without its set",
}


def read_members(paths: Sequence[Path], warn: Callable[[str], None]) -> list[Member]:
    """Several files are the pages of one answer to /validators."""
    if not 1 <= len(paths) <= MAX_PAGES:
        raise InputError(f"{len(paths)} files of validators; give from 1 to {MAX_PAGES}")
    source = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    found: list[Answer] = []
    for path in paths:
        text = read_export(path, MAX_SET_BYTES, warn)
        if cometbft.is_json(text):
            found += islice(cometbft.answers(text, path), MAX_PAGES + 1 - len(found))
        elif not text.strip():
            raise InputError(f"{path} is empty; {_WHAT_TO_GIVE}")
        elif len(paths) > 1:
            raise _not_a_page(path)
        elif len(text) > MAX_TABLE_BYTES:
            raise InputError(
                f"{path} is not JSON, and over {MAX_TABLE_BYTES // MIB} MiB; {_WHAT_TO_GIVE}"
            )
        else:
            return _members(read_stake_table(text, source, warn), source, warn)
    return _members(_from_json(found), source, warn)


def _members(listings: list[Listing], source: str, warn: Callable[[str], None]) -> list[Member]:
    members = as_members(listings, source, warn)
    warn_of_vetoes(members, warn)
    return members


def _from_json(found: Sequence[Answer]) -> list[Listing]:
    for answer in found:
        if not cometbft.is_page(answer):
            listings = _from_genesis(answer)
            if len(found) > 1:
                raise _not_a_page(answer.place)
            return listings
    if len(found) > MAX_PAGES:
        raise InputError(f"{found[-1].place}: over {MAX_PAGES:,} pages; give those of one height")
    pages = list(map(cometbft.as_page, found))
    for page in pages:
        require_room(page.total, page.place)
        if page.height != pages[0].height:
            raise InputError(
                f"{page.place}: this page is of height {page.height}, and the first of "
                f"{pages[0].height}; save them all with /validators?height={page.height}"
            )
    return [
        Listing("", address, power)
        for stakes in cometbft.validator_sets(found).values()
        for address, power in cometbft.in_order(stakes)
    ]


def _from_genesis(answer: Answer) -> list[Listing]:
    place, genesis = answer.place, _inside(answer.result, "genesis") or answer.result
    entries = _inside(genesis, "consensus", "validators") or _inside(genesis, "validators")
    if not entries and _inside(genesis, "app_state", "genutil", "gen_txs"):
        raise InputError(
            f"{place}: this genesis file lists no validators, as they are in its gentxs and join "
            "when the chain starts; give a node's answer to /validators instead"
        )
    if not entries and _inside(genesis, "genesis_time"):
        raise InputError(
            f"{place}: this genesis file lists no validators; "
            "give a node's answer to /validators instead"
        )
    if not isinstance(entries, list) or "pagination" in genesis:
        kinds = (kind for key, kind in _OTHER_ANSWERS.items() if key in answer.result)
        kind = next(kinds, "no validator set")
        raise InputError(f"{place}: this JSON is {kind}; {_WHAT_TO_GIVE}")
    return [
        _listing(entry, f"{place}, validator {number}")
        for number, entry in enumerate(entries, start=1)
    ]


def _listing(entry: object, place: str) -> Listing:
    if not isinstance(entry, dict):
        raise InputError(f"{place} is {entry!r:.60}, and has no name or power; {_WHAT_TO_GIVE}")
    power = entry.get("power", entry.get("voting_power"))
    if power is None and "public_key" in entry:
        power = 1  # one of our own, which need not say so
    moniker, address = (str(entry.get(key) or "").strip() for key in ("name", "address"))
    return Listing(moniker, address, cometbft.whole(power, "power", place))


def _inside(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _not_a_page(place: object) -> InputError:
    return InputError(
        f"{place} is no page of /validators, and only those can be joined; give it alone"
    )
