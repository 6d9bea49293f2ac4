"""The shape of summary.json."""

from typing import Literal

import msgspec

from devnet.record.presence import Term

Engine = Literal["full", "fast", "live"]


class ValidatorSummary(msgspec.Struct):
    name: str
    power: int  # at the last height
    region: str | None
    blocks: int
    missed_turns: int
    lost_ms: int  # what it cost the chain
    weight: float | None
    excluded: list[tuple[int, int | None]]
    present: list[Term]


class ChangeSummary(msgspec.Struct):
    validator: str
    power: int
    at: int | None  # as planned; None for one that the scenario does not have
    height: int | None  # the first with the new power; None if it never came


class BlockTime(msgspec.Struct):
    mean: float | None
    p50: int | None
    p99: int | None


class Transactions(msgspec.Struct):
    sent: int
    committed: int


class Latency(msgspec.Struct):
    p50: int | None
    p90: int | None
    p99: int | None


class LostTime(msgspec.Struct):
    """Against the block interval. The other four add up to the first."""

    total: int
    missed_turns: int
    late_blocks: int
    halts: int
    network: int


class Summary(msgspec.Struct):
    release: str
    engine: Engine
    policy: str
    seed: int | None
    heights: int
    agreement: bool
    hash: str | None
    seconds: float
    messages: int
    wasted_rounds: int
    failed_rounds: int
    block_time_ms: BlockTime
    lost_ms: LostTime
    transactions: Transactions | msgspec.UnsetType  # this and the next only with a load
    latency_ms: Latency | msgspec.UnsetType
    failure: str | None
    validators: list[ValidatorSummary]
    changes: list[ChangeSummary]
