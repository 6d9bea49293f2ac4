"""Blocks and ledgers, with names for indices and fractions for billionths."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta

from consensus.chain.approvals import approvers_by_change
from consensus.chain.block import Block
from consensus.chain.messages import reported_delay_ms
from consensus.chain.roster import Roster
from consensus.chain.state import ChainState
from consensus.genesis import Genesis
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation import ONE
from consensus.reputation.debts import Debt
from consensus.reputation.explanation import reason
from node.api import shapes
from node.debt_reader import DebtReader

_STEPS = ("proposal", "prevote", "precommit")
_EPOCH = datetime.fromtimestamp(0, UTC)


def validators_view(genesis: Genesis, state: ChainState) -> shapes.Validators:
    roster = Roster(genesis, state.membership)
    names, membership, powers = roster.names, roster.membership, roster.powers_at(state.height)
    keys = [key.hex() for key in roster.keys]
    everyone = list(map(shapes.ValidatorView, names, keys, powers.each))
    return shapes.Validators(
        height=state.height,
        validators=[each for each in everyone if each.power],
        quorum=powers.quorum,
        former=[each for each in everyone if not each.power],
        coming=[
            shapes.ComingChange(
                names[step.validator], keys[step.validator], step.power, step.height
            )
            for step in membership.steps
            if step.height > state.height
        ],
        proposed=[
            shapes.ProposedChange(
                change.name,
                change.public_key.hex(),
                change.power,
                approved_by=[names[each] for each in sorted(approvers)],
                approved_power=powers.of(approvers),
            )
            for change, approvers in approvers_by_change(membership.approvals).items()
        ],
    )


def links_in_words(powers: Powers, own_index: int, peers: Collection[int]) -> str:
    linked, others = sum(peer in powers for peer in peers), len(set(powers.present) - {own_index})
    words = f"it is linked to {linked} of {others} {'other ' * (own_index in powers)}validators"
    if powers.are_equal:
        return words
    held = powers.of([own_index, *peers])
    return f"{words}, and together they hold {percentage(held, powers.total)} of the power"


def percentage(part: int, whole: int) -> str:
    """Rounded down, so that too little for a quorum never reads as enough."""
    return f"{1000 * part // whole / 10:.1f}%"


def block_view(genesis: Genesis, block: Block, state: ChainState) -> shapes.BlockView:
    names = Roster(genesis, state.membership).names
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
                reported_delay_ms(vote),
            )
            for vote in block.precommits
        ],
        app_hash=block.app_hash.hex(),
        reputation_hash=block.reputation_hash.hex(),
    )


def reputation_view(genesis: Genesis, state: ChainState, reader: DebtReader) -> shapes.Reputation:
    roster = Roster(genesis, state.membership)
    return shapes.Reputation(
        height=state.height,
        settled_height=state.height - SETTLEMENT_HEIGHTS if state.ledger.settled else None,
        next_proposers=[roster.names[index] for index in dict.fromkeys(state.order)],
        validators=[
            standing_view(roster, state, index, reader)
            for index in range(len(state.ledger.standings))
        ],
    )


def history_view(
    genesis: Genesis, states: Sequence[ChainState], validator: int
) -> list[shapes.StandingView]:
    reader = DebtReader(genesis)
    return [
        standing_view(Roster(genesis, state.membership), state, validator, reader)
        for state in states
        if validator < len(state.ledger.standings)
    ]


def standing_view(
    roster: Roster, state: ChainState, validator: int, reader: DebtReader
) -> shapes.StandingView:
    debt = debts[validator] if (debts := reader.debts(state)) else None
    ledger, standing = state.ledger, state.ledger.standings[validator]
    latest, outcome = state.unsettled[-1:], ledger.settled[validator] if ledger.settled else None
    return shapes.StandingView(
        name=roster.names[validator],
        height=state.height,
        power=roster.powers_at(state.height + 1).each[validator],
        outcome=None if outcome is None else int(outcome.success),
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
