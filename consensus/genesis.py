"""What all validators of a chain must agree on before its first block."""

from functools import cached_property
from typing import Annotated

import msgspec
from msgspec import Meta
from msgspec.structs import force_setattr, replace

from consensus.crypto import vrf
from consensus.crypto.hashing import tagged_hash
from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER, MAX_VALIDATORS
from consensus.names import Name, full_name
from consensus.power import Powers
from consensus.reputation.checks import check_policy
from consensus.reputation.policies import DEFAULT_POLICY
from consensus.reputation.settings import Settings
from consensus.versions import VERSIONS, Rules

MAX_TIMING_MS = 3_600_000
BUILT_IN_APP = "kv"

Power = Annotated[int, Meta(ge=1, le=MAX_TOTAL_POWER)]
Timeout = Annotated[int, Meta(ge=1, le=MAX_TIMING_MS)]


class Document(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of the files that people read and edit."""


class Validator(Document, frozen=True):
    name: Name
    public_key: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
    power: Power | None = None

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
    version: int = 1  # a file that names none is from before there was a second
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
        self._check_version()
        if self.rules.has_power:  # so that a power of 1 and none give the same hash
            spelt_out = tuple(replace(each, power=each.power or 1) for each in self.validators)
            force_setattr(self, "validators", spelt_out)
        _ = self.powers

    @property
    def rules(self) -> Rules:
        return VERSIONS[self.version]

    @cached_property
    def powers(self) -> Powers:
        return Powers([validator.power or 1 for validator in self.validators])

    @property
    def ledger_powers(self) -> tuple[int, ...] | None:
        """A ledger that is given none keeps the rules of version 1."""
        return self.powers.each if self.rules.has_power else None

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
        return self.names.index(full_name(name, self.names))

    def index_of_key(self, public_key: bytes) -> int:
        keys = [validator.public_key for validator in self.validators]
        if public_key.hex() not in keys:
            raise InputError("key.json is not a key of genesis.json; use two that belong together")
        return keys.index(public_key.hex())

    def check_policy(self) -> list[str]:
        """Raise `InputError` if the chain could not run. Returns warnings."""
        return check_policy(self.policy, self.reputation, len(self.names), self.ledger_powers)

    def _check_version(self) -> None:
        rules = self.rules
        later = [key for key in rules.unknown_settings if getattr(self.reputation, key) is not None]
        if not rules.has_power and any(each.power is not None for each in self.validators):
            later.append("power")
        if max(map(len, self.names)) > rules.longest_name:
            later.append(f"name of over {rules.longest_name} characters")
        if later:
            raise InputError(
                f"a chain of version {self.version} has no {later[0]}; that needs a new chain, "
                "so make one with amends up or amends init"
            )


def _without_nulls(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    if isinstance(value, (list, tuple)):
        return [_without_nulls(each) for each in value]
    return value
