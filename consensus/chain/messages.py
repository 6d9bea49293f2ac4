"""What validators sign: proposals and votes, and pairs of them as evidence."""

from typing import Annotated, Final, Literal

from msgspec import Meta

from consensus.codec import Record, encode
from consensus.crypto.hashing import Hash
from consensus.crypto.keys import RawPublicKey, Signature
from consensus.limits import MAX_REPORTED_DELAY_MS, MAX_TOTAL_POWER, MAX_VALIDATORS
from consensus.names import Name

Height = Annotated[int, Meta(ge=0, le=2**53)]
Round = Annotated[int, Meta(ge=0, le=2**31)]
ValidatorIndex = Annotated[int, Meta(ge=0, lt=MAX_VALIDATORS)]
Delay = Annotated[int, Meta(ge=0, le=MAX_REPORTED_DELAY_MS)]

PROPOSE: Final = 0
PREVOTE: Final = 1
PRECOMMIT: Final = 2
VoteStep = Literal[1, 2]

NIL: Final = bytes(32)
NO_ROUND: Final = -1
UNSIGNED: Final = bytes(64)


class Proposal(Record, frozen=True, tag=0, gc=False, cache_hash=True):
    height: Height
    round: Round
    block_hash: Hash
    valid_round: Annotated[int, Meta(ge=NO_ROUND, le=2**31)]
    validator: ValidatorIndex
    signature: Signature = UNSIGNED

    @property
    def step(self) -> int:
        return PROPOSE

    @property
    def claim(self) -> tuple[bytes, int]:
        return self.block_hash, self.valid_round


class Vote(Record, frozen=True, tag=1, gc=False, cache_hash=True):
    step: VoteStep
    height: Height
    round: Round
    block_hash: Hash
    validator: ValidatorIndex
    signature: Signature = UNSIGNED

    @property
    def claim(self) -> tuple[bytes, int]:
        return self.block_hash, NO_ROUND


class ReportingVote(Vote, frozen=True, tag=2):
    """A precommit that also says how long its voter waited for the block. That is signed, but is
    no part of the claim, so two that differ only in it are no equivocation.
    """

    delay_ms: Delay = 0


class Change(Record, frozen=True):
    """A validator is to have this power. A new name joins, and a power of 0 leaves."""

    name: Name
    public_key: RawPublicKey
    power: Annotated[int, Meta(ge=0, le=MAX_TOTAL_POWER)]
    not_before: Height = 0


class ApprovingVote(Vote, frozen=True, tag=3, kw_only=True):
    """A precommit that also approves a change. Like a report, that is no part of the claim.

    A chain counts each once, and only near its height, so no approval can be replayed.
    """

    delay_ms: Delay | None
    change: Change


AnyVote = Vote | ReportingVote | ApprovingVote  # the decoder needs each named
Signed = Proposal | AnyVote
Votes = Annotated[tuple[AnyVote, ...], Meta(max_length=MAX_VALIDATORS)]


def slot(message: Signed) -> tuple[int, int, int, int]:
    """An honest validator signs one claim for each slot."""
    return message.validator, message.height, message.round, message.step


def reported_delay_ms(vote: Vote) -> int | None:
    return vote.delay_ms if isinstance(vote, (ReportingVote, ApprovingVote)) else None


def signed_bytes(message: Signed, genesis_hash: bytes) -> bytes:
    extras: tuple[object, ...] = ()
    if isinstance(message, ReportingVote):
        extras = (message.delay_ms,)
    elif isinstance(message, ApprovingVote):
        extras = (message.delay_ms, message.change)
    return b"amends/consensus\0" + genesis_hash + encode((slot(message), message.claim, *extras))


class Evidence(Record, frozen=True):
    """Two claims for one slot, the lesser first."""

    first: Signed
    second: Signed

    @classmethod
    def of(cls, one: Signed, other: Signed) -> "Evidence":
        return cls(one, other) if one.claim < other.claim else cls(other, one)

    @property
    def offence(self) -> tuple[int, int]:
        """The height and the validator. It is punished once, however often it signed there."""
        return self.first.height, self.first.validator
