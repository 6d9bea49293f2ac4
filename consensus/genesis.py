"""What all validators of a chain must agree on before its first block."""

from functools import cached_property
from typing import Annotated

import msgspec
from msgspec import Meta
from msgspec.structs import force_setattr, replace

from consensus.codec import UNSTATED, Document
from consensus.crypto import vrf
from consensus.crypto.hashing import tagged_hash
from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER, MAX_VALIDATORS
from consensus.names import Name
from consensus.power import Powers
from consensus.reputation.checks import check_policy
from consensus.reputation.settings import Settings
from consensus.timing import Timing
from consensus.versions import VERSIONS, Rules

BUILT_IN_APP = "kv"

Power = Annotated[int, Meta(ge=1, le=MAX_TOTAL_POWER)]


class Validator(Document, frozen=True):
    name: Name
    public_key: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
    power: Power | None = None

    def __post_init__(self) -> None:
        if not vrf.is_usable_key(bytes.fromhex(self.public_key)):
            raise InputError(f"the public key of {self.name} is no Ed25519 key; copy it again")


class Genesis(Document, frozen=True, kw_only=True, dict=True):
    version: int = 1  # a file that names none is from before there was a second
    time_ms: Annotated[int, Meta(ge=0, le=2**47)]
    validators: Annotated[tuple[Validator, ...], Meta(min_length=1, max_length=MAX_VALIDATORS)]
    policy: str = UNSTATED
    reputation: Settings = Settings()
    timing: Timing = Timing()
    app: str = BUILT_IN_APP

    def __post_init__(self) -> None:
        if self.policy is UNSTATED:
            force_setattr(self, "policy", self.rules.default_policy)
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

    @cached_property
    def keys(self) -> tuple[bytes, ...]:
        return tuple(bytes.fromhex(validator.public_key) for validator in self.validators)

    def check_policy(self) -> list[str]:
        """Raise `InputError` if the chain could not run. Returns warnings."""
        return check_policy(self.policy, self.reputation, len(self.names), self.ledger_powers)

    def _check_version(self) -> None:
        rules = self.rules
        later = [key for key in rules.unknown_settings if getattr(self.reputation, key) is not None]
        if self.policy in rules.unknown_policies:
            later.insert(0, f"policy {self.policy}")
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
