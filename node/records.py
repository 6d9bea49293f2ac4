"""One height in brief: what charts, reports and summaries are made from."""

from collections.abc import Callable, Sequence

import msgspec
from msgspec.structs import replace

from consensus.chain.roster import Roster
from consensus.chain.state import ChainState
from consensus.genesis import Genesis
from consensus.reputation.debts import Debt

NO_FIGURE = -1  # a rate or degree that the policy does not have


class PowerChange(msgspec.Struct, frozen=True):
    validator: int
    name: str
    power: int


class HeightRecord(msgspec.Struct, frozen=True):
    """Figures are in billionths, after this block.

    The lists have an entry for each validator that has had power, or gets it at the next height.
    """

    height: int
    hash: str
    time_ms: int
    proposer: int
    round: int
    missed: tuple[int, ...]
    accused: tuple[int, ...]
    transactions: int
    # At the height that this block settles, if any. None for one that had no power then.
    voted: list[bool | None]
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
    changes: tuple[PowerChange, ...] = ()  # in force from the next height on


def with_debts(
    record: HeightRecord, before: HeightRecord | None, read: Callable[[], Sequence[Debt] | None]
) -> HeightRecord:
    """They tell why a validator went out, and would cost too much at every height."""
    if all(record.eligible) or (before and before.eligible == record.eligible):
        return record
    return replace(record, debts=list(debts)) if (debts := read()) else record


def height_record(
    genesis: Genesis, state: ChainState, proposer: int, round: int, transactions: int
) -> HeightRecord:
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
        voted=[None if each is None else each.voted for each in state.ledger.settled],
        rates=[NO_FIGURE if each.rate is None else each.rate for each in standings],
        degrees=[NO_FIGURE if each.degree is None else each.degree for each in standings],
        weights=[each.weight for each in standings],
        eligible=[each.eligible for each in standings],
        changes=_changes_after(genesis, state),
    )


def _changes_after(genesis: Genesis, state: ChainState) -> tuple[PowerChange, ...]:
    steps = state.membership.steps if state.membership else ()
    if not (due := [step for step in steps if step.height == state.height + 1]):
        return ()
    names = Roster(genesis, state.membership).names
    return tuple(PowerChange(each.validator, names[each.validator], each.power) for each in due)
