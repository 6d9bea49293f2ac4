"""One height in brief: what charts, reports and summaries are made from."""

from collections.abc import Callable, Sequence

import msgspec
from msgspec.structs import replace

from consensus.chain.state import ChainState
from consensus.reputation.debts import Debt

NO_FIGURE = -1  # a rate or degree that the policy does not have


class HeightRecord(msgspec.Struct, frozen=True):
    """The lists have an entry for each validator. Figures are in billionths, after this block."""

    height: int
    hash: str
    time_ms: int
    proposer: int
    round: int
    missed: tuple[int, ...]
    accused: tuple[int, ...]
    transactions: int
    voted: list[bool]  # at the height that this block settles; empty if it settles none
    rates: list[int]
    degrees: list[int]
    weights: list[int]
    eligible: list[bool]
    # As one node saw it, where it was asked. It is above `round` for a block proposed again.
    deciding_round: int | None = None
    # When it was committed, where that is known. `time_ms` is only its proposer's word.
    committed_ms: int | None = None
    # Under a policy that keeps debts, and only where somebody may just have gone out.
    debts: list[Debt] | None = None


def with_debts(
    record: HeightRecord, before: HeightRecord | None, read: Callable[[], Sequence[Debt] | None]
) -> HeightRecord:
    """They tell why a validator went out, and would cost too much at every height."""
    if all(record.eligible) or (before and before.eligible == record.eligible):
        return record
    return replace(record, debts=list(debts)) if (debts := read()) else record


def height_record(state: ChainState, proposer: int, round: int, transactions: int) -> HeightRecord:
    standings = state.ledger.standings
    return HeightRecord(
        height=state.height,
        hash=state.hash.hex(),
        time_ms=state.time_ms,
        proposer=proposer,
        round=round,
        missed=state.unsettled[-1].missed,
        accused=state.unsettled[-1].accused,
        transactions=transactions,
        voted=[outcome.voted for outcome in state.ledger.settled],
        rates=[NO_FIGURE if each.rate is None else each.rate for each in standings],
        degrees=[NO_FIGURE if each.degree is None else each.degree for each in standings],
        weights=[each.weight for each in standings],
        eligible=[each.eligible for each in standings],
    )
