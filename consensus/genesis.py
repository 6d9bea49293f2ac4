"""What all validators of a chain must agree on before its first block."""

from functools import cached_property
from typing import Annotated

import msgspec
from msgspec import Meta

from consensus.crypto import vrf
from consensus.crypto.hashing import tagged_hash
from consensus.errors import InputError, suggestion
from consensus.limits import MAX_VALIDATORS
from consensus.reputation.policies import DEFAULT_POLICY
from consensus.reputation.settings import Settings

GENESIS_VERSION = 1
MAX_TIMING_MS = 3_600_000
BUILT_IN_APP = "kv"

Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}\Z")]
Timeout = Annotated[int, Meta(ge=1, le=MAX_TIMING_MS)]


class Document(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of the files that people read and edit."""


class Validator(Document, frozen=True):
    name: Name
    public_key: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]

    def __post_init__(self) -> None:
        if not vrf.is_usable_key(bytes.fromhex(self.public_key)):
            raise InputError(f"the public key of {self.name} is no Ed25519 key; copy it again")


class Timing(Document, frozen=True):
    block_interval_ms: Annotated[int, Meta(ge=0, le=MAX_TIMING_MS)] = 250
    propose_timeout_ms: Timeout = 1000
    prevote_timeout_ms: Timeout = 500
    precommit_timeout_ms: Timeout = 500
    round_increment_ms: Timeout = 250

    @property
    def repair_period_ms(self) -> int:
        """How often a node whose height is overdue turns to its peers."""
        return max(self.propose_timeout_ms // 4, 50)

    def pause_ms(self, parent_time_ms: int, now_ms: int) -> int:
        """What is left of the block interval. A wrong clock cannot make it longer than that."""
        left_ms = parent_time_ms + self.block_interval_ms - now_ms
        return min(max(left_ms, 0), self.block_interval_ms)

    def timeout_ms(self, step: int, round: int) -> int:
        """Of the propose, prevote or precommit step, which are numbered from 0."""
        # By its own clock, the first proposer may have all of the interval left to wait.
        propose_ms = self.propose_timeout_ms + (self.block_interval_ms if round == 0 else 0)
        base_ms = (propose_ms, self.prevote_timeout_ms, self.precommit_timeout_ms)[step]
        return base_ms + round * self.round_increment_ms

    def rounds_ms(self, rounds: int) -> int:
        """How long a height's first rounds take, if each waits out all three timeouts."""
        return sum(self.timeout_ms(step, round) for round in range(rounds) for step in range(3))


class Genesis(Document, frozen=True, kw_only=True, dict=True):
    version: int = GENESIS_VERSION
    time_ms: Annotated[int, Meta(ge=0, le=2**47)]
    validators: Annotated[tuple[Validator, ...], Meta(min_length=1, max_length=MAX_VALIDATORS)]
    policy: str = DEFAULT_POLICY
    reputation: Settings = Settings()
    timing: Timing = Timing()
    app: str = BUILT_IN_APP

    def __post_init__(self) -> None:
        keys = {validator.public_key for validator in self.validators}
        if not len(keys) == len(set(self.names)) == len(self.validators):
            raise InputError("two validators share a name or a key; give each its own")

    @cached_property
    def hash(self) -> bytes:
        """Covers the meaning of the file, not its layout.

        Nulls are left out, so a later key that defaults to null changes no chain's hash.
        """
        values = _without_nulls(msgspec.to_builtins(self))
        return tagged_hash(b"genesis", msgspec.json.encode(values, order="sorted"))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(validator.name for validator in self.validators)

    def index_of(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no validator {name!r}; {suggestion(name, self.names)}")
        return self.names.index(name)

    def index_of_key(self, public_key: bytes) -> int:
        keys = [validator.public_key for validator in self.validators]
        if public_key.hex() not in keys:
            raise InputError("key.json is not a key of genesis.json; use two that belong together")
        return keys.index(public_key.hex())


def quorum(validators: int) -> int:
    """The fewest signers that are more than two thirds."""
    return 2 * validators // 3 + 1


def more_than_a_third(validators: int) -> int:
    """The fewest signers among whom one must be honest."""
    return validators // 3 + 1


def tolerated_faults(validators: int) -> int:
    return (validators - 1) // 3


def _without_nulls(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    if isinstance(value, (list, tuple)):
        return [_without_nulls(each) for each in value]
    return value
