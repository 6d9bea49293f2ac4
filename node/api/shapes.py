"""The JSON that the API answers with. The OpenAPI description is made from these."""

from datetime import datetime

from msgspec import Struct


class Error(Struct):
    error: str


class Health(Struct):
    height: int


class Status(Struct):
    name: str
    height: int
    round: int
    hash: str
    peers: list[str]
    syncing: bool
    genesis_hash: str
    mempool: int
    messages_sent: int
    silence_ms: int
    power: int  # at the height being decided; an observer has 0


class ValidatorView(Struct):
    name: str
    public_key: str
    power: int


class ComingChange(ValidatorView):
    height: int  # the first with that power


class ProposedChange(ValidatorView):
    approved_by: list[str]
    approved_power: int


class Validators(Struct):
    height: int
    validators: list[ValidatorView]
    quorum: int
    former: list[ValidatorView]
    coming: list[ComingChange]
    proposed: list[ProposedChange]


def everyone_in(view: Validators) -> dict[str, ValidatorView]:
    """All that the chain knows, as they will be once each approved change is in force."""
    return {each.name: each for each in (*view.former, *view.validators, *view.coming)}


class EvidenceView(Struct):
    validator: str
    height: int
    round: int
    step: str


class PrecommitView(Struct):
    height: int
    validator: str
    delay_ms: int | None


class BlockView(Struct):
    height: int
    hash: str
    parent_hash: str
    time: datetime
    round: int
    proposer: str
    missed_proposers: list[str]
    transactions: list[bytes]
    evidence: list[EvidenceView]
    precommits: list[PrecommitView]
    app_hash: str
    reputation_hash: str


class ChargeView(Struct):
    height: int
    cause: str
    ms: int


class DebtView(Struct):
    owed_ms: int
    credit_ms: int
    charges: list[ChargeView]
    heights_until_within_credit: int
    heights_until_paid: int


class StandingView(Struct):
    name: str
    height: int
    outcome: int | None
    rate: float | None
    degree: float | None
    weight: float
    eligible: bool
    label: str
    reason: str
    debt: DebtView | None
    power: int  # at the next height


class Reputation(Struct):
    height: int
    settled_height: int | None
    next_proposers: list[str]
    validators: list[StandingView]


class ReputationHistory(Struct):
    name: str
    history: list[StandingView]
    next: int | None


class MissedDuty(Struct):
    height: int
    duty: str


class Explanation(StandingView):
    policy: str
    threshold: float | None
    membership: float | None
    non_membership: float | None
    hesitation: float | None
    reinforcement: str | None
    missed: list[MissedDuty]
    good_heights_needed: int | None
    sentences: list[str]


class TransactionResult(Struct, omit_defaults=True):
    hash: str
    status: str
    height: int | None = None
    error: str | None = None


class Value(Struct):
    value: str
    value_base64: bytes
    height: int
