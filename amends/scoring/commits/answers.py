"""Gather a node's answers to /commit, /block and /validators, in any order."""

import base64
import re
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta

from amends.scoring.commits.times import time_ms_of
from amends.scoring.tracks import check_size
from consensus.errors import InputError
from devnet.scenario.cometbft import Answer, is_page

ABSENT, SIGNED, NIL = 1, 2, 3
WHAT_TO_GIVE = "give a node's answers to /commit or /block, or an uptime log in CSV"

# The Cosmos SDK's gateway spells the flags out.
_FLAGS: dict[int | str, int] = {
    spelling: flag
    for flag, name in ((ABSENT, "ABSENT"), (SIGNED, "COMMIT"), (NIL, "NIL"))
    for spelling in (flag, str(flag), f"BLOCK_ID_FLAG_{name}")
}
_MAX_SIGNATURES = 10_000  # as in CometBFT

_Number = Annotated[int, Meta(ge=0, le=10**18)]


class Header(msgspec.Struct, gc=False):
    height: _Number
    chain_id: str = ""
    validators_hash: str = ""
    proposer_address: str = ""
    time: Any = None


class Commit(NamedTuple):
    place: str  # the file and the line, for errors
    round: int
    addresses: tuple[str, ...]  # empty for one that is absent
    flags: bytes
    is_canonical: bool


class _Signature(msgspec.Struct, gc=False):
    block_id_flag: int | str
    validator_address: str | None = None


class _Commit(msgspec.Struct):
    height: _Number
    signatures: Annotated[list[_Signature], Meta(max_length=_MAX_SIGNATURES)] | None
    round: _Number = 0


class _Parts(msgspec.Struct):
    header: Header | None = None
    commit: _Commit | None = None
    last_commit: _Commit | None = None  # a block's, and so for the height before its header's


class Answers:
    def __init__(self) -> None:
        self.commits: dict[int, Commit] = {}
        self.headers: dict[int, Header] = {}
        self.times_ms: dict[int, int] = {}  # by height
        self.pages: list[Answer] = []
        self._chain: tuple[str, str] | None = None  # its name, and where that was first seen
        self._outcomes = 0

    def add(self, answer: Answer) -> None:
        if is_page(answer):
            self.pages.append(answer)
            return
        parts = _parts(answer)
        if parts.header:
            self._add_header(parts.header, answer.place)
        # The first block's last commit is empty.
        if (commit := parts.commit or parts.last_commit) and commit.signatures:
            self._add_commit(commit.height, _commit(commit, answer))

    def _add_header(self, header: Header, place: str) -> None:
        if header.chain_id:
            chain_id, first_place = self._chain = self._chain or (header.chain_id, place)
            if header.chain_id != chain_id:
                raise InputError(
                    f"{place} is of the chain {header.chain_id!r:.60}, and {first_place} of "
                    f"{chain_id!r:.60}; score one chain at a time"
                )
        header.proposer_address = as_address(header.proposer_address)
        if (time_ms := time_ms_of(header.time)) is not None:
            self.times_ms[header.height] = time_ms
        header.time = None  # the text takes more room
        self.headers[header.height] = header

    def _add_commit(self, height: int, commit: Commit) -> None:
        """For its newest height a node gives the votes that it saw. The next block settles them."""
        if (known := self.commits.get(height)) is None:
            self._outcomes += len(commit.flags)
            check_size(0, self._outcomes, commit.place)
        elif known.is_canonical and commit.is_canonical and _votes(known) != _votes(commit):
            raise InputError(
                f"{commit.place} and {known.place} hold different commits for height {height}; "
                "delete the one that is not of your chain"
            )
        if known is None or _preference(commit) > _preference(known):
            self.commits[height] = commit


@lru_cache(2 * _MAX_SIGNATURES)  # so that all commits share one string for each validator
def as_address(text: str) -> str:
    """In capital hex, as a node gives it. The Cosmos SDK's gateway gives base64."""
    text = text.strip()
    if re.fullmatch(r"[A-Za-z0-9+/]{27}=", text):
        return base64.b64decode(text).hex().upper()
    return text.upper() if re.fullmatch(r"[0-9a-fA-F]{40}", text) else text


def _parts(answer: Answer) -> _Parts:
    """People also save only the part of an answer that they need."""
    inner: Any = answer.result.get("signed_header") or answer.result.get("block") or answer.result
    if isinstance(inner, dict) and "signatures" in inner and "height" in inner:
        inner = {"commit": inner}
    if not isinstance(inner, dict) or not any(
        isinstance(inner.get(key), dict) for key in ("commit", "last_commit")
    ):
        raise InputError(f"{answer.place}: this JSON holds no commit; {WHAT_TO_GIVE}")
    try:
        return msgspec.convert(inner, _Parts, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(
            f"{answer.place}: this is not a commit as CometBFT gives it ({error}); "
            "save the answer as it comes"
        ) from None


def _commit(commit: _Commit, answer: Answer) -> Commit:
    signatures = commit.signatures or []
    flags = bytes([_FLAGS.get(each.block_id_flag, 0) for each in signatures])
    addresses = tuple([as_address(each.validator_address or "") for each in signatures])
    seen = set()
    for at, (flag, address) in enumerate(zip(flags, addresses, strict=True)):
        if not flag:
            problem = f"the block_id_flag {signatures[at].block_id_flag!r:.40}, not 1, 2 or 3"
        elif not address and flag != ABSENT:
            problem = "no validator_address"
        elif address and (address in seen or not address.isprintable()):
            problem = f"the address {address!r:.70}, which is a duplicate or not valid"
        else:
            seen.add(address)
            continue
        raise InputError(
            f"{answer.place}: signature {at + 1} of height {commit.height} has {problem}; "
            "save the answer as it comes from a CometBFT node"
        )
    is_canonical = answer.result.get("canonical") is not False
    return Commit(answer.place, commit.round, addresses, flags, is_canonical)


def _votes(commit: Commit) -> tuple[int, bytes, tuple[str, ...]]:
    return commit.round, commit.flags, commit.addresses


def _preference(commit: Commit) -> tuple[object, ...]:
    return commit.is_canonical, commit.flags.count(SIGNED), _votes(commit)
