"""Blocks and ledgers, with names for indices and fractions for billionths."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta

from consensus.chain.block import Block
from consensus.chain.messages import ReportingVote
from consensus.chain.state import ChainState
from consensus.genesis import Genesis
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation import ONE
from consensus.reputation.debts import Debt
from consensus.reputation.explanation import reason
from node.api import shapes
from node.debt_reader import DebtReader

_STEPS = ("proposal", "prevote", "precommit")
_EPOCH = datetime.fromtimestamp(0, UTC)


def validators_view(genesis: Genesis, height: int) -> shapes.Validators:
    pairs = zip(genesis.validators, genesis.powers.each, strict=True)
    return shapes.Validators(
        height, [shapes.ValidatorView(each.name, each.public_key, power) for each, power in pairs]
    )


def links_in_words(genesis: Genesis, name: str, peers: Collection[int]) -> str:
    words = f"it is linked to {len(peers)} of {len(genesis.names) - 1} other validators"
    if genesis.powers.are_equal:
        return words
    held = genesis.powers.of([genesis.index_of(name), *peers])
    return f"{words}, and together they hold {percentage(held, genesis.powers.total)} of the power"


def percentage(part: int, whole: int) -> str:
    """Rounded down, so that too little for a quorum never reads as enough."""
    return f"{1000 * part // whole / 10:.1f}%"


def block_view(genesis: Genesis, block: Block, state: ChainState) -> shapes.BlockView:
    names = genesis.names
    offences = [evidence.first for evidence in block.evidence]
    return shapes.BlockView(
        height=block.height,
        hash=state.hash.hex(),
        parent_hash=block.parent_hash.hex(),
        time=_EPOCH + timedelta(milliseconds=block.time_ms),
        round=block.round,
        proposer=names[block.proposer],
        missed_proposers=[names[index] for index in state.unsettled[-1].missed],
        transactions=list(block.transactions),
        evidence=[
            shapes.EvidenceView(names[each.validator], each.height, each.round, _STEPS[each.step])
            for each in offences
        ],
        precommits=[
            shapes.PrecommitView(
                vote.height,
                names[vote.validator],
                vote.delay_ms if isinstance(vote, ReportingVote) else None,
            )
            for vote in block.precommits
        ],
        app_hash=block.app_hash.hex(),
        reputation_hash=block.reputation_hash.hex(),
    )


def reputation_view(genesis: Genesis, state: ChainState, reader: DebtReader) -> shapes.Reputation:
    return shapes.Reputation(
        height=state.height,
        settled_height=state.height - SETTLEMENT_HEIGHTS if state.ledger.settled else None,
        next_proposers=[genesis.names[index] for index in dict.fromkeys(state.order)],
        validators=[
            standing_view(genesis, state, index, reader) for index in range(len(genesis.names))
        ],
    )


def history_view(
    genesis: Genesis, states: Sequence[ChainState], validator: int
) -> list[shapes.StandingView]:
    reader = DebtReader(genesis)
    return [standing_view(genesis, state, validator, reader) for state in states]


def standing_view(
    genesis: Genesis, state: ChainState, validator: int, reader: DebtReader
) -> shapes.StandingView:
    debt = debts[validator] if (debts := reader.debts(state)) else None
    ledger, standing = state.ledger, state.ledger.standings[validator]
    latest = state.unsettled[-1:]
    return shapes.StandingView(
        name=genesis.names[validator],
        height=state.height,
        outcome=int(ledger.settled[validator].success) if ledger.settled else None,
        rate=fraction(standing.rate),
        degree=fraction(standing.degree),
        weight=standing.weight / ONE,
        eligible=standing.eligible,
        label=standing.label,
        reason=reason(
            validator,
            ledger,
            missed_turn=any(validator in each.missed for each in latest),
            accused=any(validator in each.accused for each in latest),
            debt=debt,
        ),
        debt=_debt_view(debt) if debt else None,
    )


def _debt_view(debt: Debt) -> shapes.DebtView:
    return shapes.DebtView(
        owed_ms=debt.owed_ms,
        credit_ms=debt.credit_ms,
        charges=[shapes.ChargeView(each.height, each.cause, each.ms) for each in debt.charges],
        heights_until_within_credit=debt.heights_until_within_credit,
        heights_until_paid=debt.heights_until_paid,
    )


def fraction(billionths: int | None) -> float | None:
    return None if billionths is None else billionths / ONE
