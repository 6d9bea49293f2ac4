"""The full account of one validator's standing, in figures and in sentences."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from statistics import median

from msgspec.structs import asdict

from consensus.chain.roster import Roster
from consensus.chain.state import ChainState, new_ledger
from consensus.genesis import Genesis
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.names import short_names
from consensus.reputation import ONE, Ledger, Outcome
from consensus.reputation.debts import Debt
from consensus.reputation.explanation import (
    FAILURES,
    FORECAST_HEIGHTS,
    charges_in_words,
    good_heights_until_eligible,
    heights_in_words,
    missed_duties,
    time_in_words,
)
from consensus.reputation.ledger import ABSENT
from consensus.reputation.model import Model
from consensus.reputation.policies import FUZZY_POLICIES, POLICIES
from node.api.shapes import Explanation, MissedDuty
from node.api.views import standing_view
from node.debt_reader import DebtReader

LOOK_BACK_HEIGHTS = 50

_REINFORCEMENTS = {
    "positive": "the degree and the previous weight were both high, so they raised each other",
    "negative": "the degree and the previous weight were both low, so they lowered each other",
    "average": "one of the degree and the previous weight was high and the other low",
}


def explain(
    genesis: Genesis, states: Sequence[ChainState], validator: int, late_heights: Container[int]
) -> Explanation:
    """`states` are the latest few, ending with the one to explain. At `late_heights` this node
    has heard a vote of the validator that the chain lacks.
    """
    state, reader = states[-1], DebtReader(genesis)
    roster = Roster(genesis, state.membership)
    debts = reader.debts(state)
    alone = Ledger(1, genesis.policy, genesis.reputation) if debts else None
    standing = state.ledger.standings[validator]
    model = Model(genesis.reputation) if genesis.policy in FUZZY_POLICIES else None
    fuzzy = model.fuzzy_set(standing.rate) if model and standing.rate is not None else None
    result = Explanation(
        **asdict(standing_view(roster, state, validator, reader)),
        policy=genesis.policy,
        threshold=model.threshold / ONE if model else None,
        membership=float(fuzzy.membership) if fuzzy else None,
        non_membership=float(fuzzy.non_membership) if fuzzy else None,
        hesitation=abs(float(fuzzy.hesitation)) if fuzzy else None,
        reinforcement=standing.reinforcement or None,
        missed=_missed(states, validator),
        good_heights_needed=good_heights_until_eligible(
            new_ledger(genesis), state.ledger, validator, alone
        ),
        sentences=[],
    )
    # Not the mean: a failed round, or the wait for the first block, would swell it.
    gaps_ms = [later.time_ms - earlier.time_ms for earlier, later in pairwise(states)]
    height_ms = median(gaps_ms or [genesis.timing.block_interval_ms])
    name = short_names(roster.names)[validator]
    result.sentences = [
        *_verdict(result, name),
        *_arrival(roster, state, validator),
        *(_owing(debts[validator], height_ms, standing.label == ABSENT) if debts else ()),
        *_duties(result, height_ms, late_heights, _heights_served(states, validator)),
        *_figures(result, standing.note),
        *_forecast(result, height_ms),
    ]
    return result


def _missed(states: Sequence[ChainState], validator: int) -> list[MissedDuty]:
    outcomes = {
        state.height - SETTLEMENT_HEIGHTS: outcome
        for state in states
        for outcome in state.ledger.settled[validator : validator + 1]
        if outcome
    }
    for recent in states[-1].unsettled:
        # Its vote may still arrive, but a missed turn and evidence are certain already.
        outcomes[recent.height] = Outcome(
            True, validator in recent.missed, validator in recent.accused
        )
    return [
        MissedDuty(height, duty)
        for height, outcome in outcomes.items()
        for duty in missed_duties(outcome)
    ]


def _verdict(of: Explanation, name: str) -> Iterator[str]:
    if of.label == ABSENT:
        yield f"At height {of.height}, {name} has no power, so it neither votes nor proposes."
        yield f"Its record under the {of.policy} policy stands still, and counts if it returns."
        return
    verdict = "may propose" if of.eligible else "may not propose"
    yield f"At height {of.height}, {name} is {of.label} and {verdict}."
    threshold = "" if of.threshold is None else f", against a threshold of {of.threshold:.2f}"
    yield f"Its weight under the {of.policy} policy is {of.weight:.2f}{threshold}."


def _arrival(roster: Roster, state: ChainState, validator: int) -> Iterator[str]:
    """Of the latest hundred heights, which is as far back as the state remembers changes."""
    for step in roster.membership.steps:
        if step.validator != validator or step.height > state.height + 1:
            continue
        before, is_past = roster.powers_at(step.height - 1), step.height <= state.height
        if not step.power:
            yield f"It {'left' if is_past else 'leaves'} at height {step.height}."
        elif validator in before:
            yield f"Its power is {step.power:,} from height {step.height}."
        elif validator < len(before.each):
            verb = "returned" if is_past else "returns"
            yield f"It {verb} at height {step.height}, with the record that it had left."
        else:
            yield f"It {'joined' if is_past else 'joins'} at height {step.height}."
            if policy := POLICIES.get(roster.genesis.policy):
                yield f"Under this policy a newcomer {policy.NEWCOMER}."


def _owing(debt: Debt, height_ms: float, is_absent: bool) -> Iterator[str]:
    owed, credit = time_in_words(debt.owed_ms), time_in_words(debt.credit_ms)
    if not debt.owed_ms:
        yield f"It owes the chain no time, and has a credit of {credit}."
        return
    barred = debt.heights_until_within_credit
    yield f"It owes the chain {owed}, {'more than' if barred else 'within'} its credit of {credit}."
    yield f"That is what is left to pay for {charges_in_words(debt)}."
    if is_absent:
        yield "It pays nothing while it is away."
        return
    paid = f"have paid it all in {_wait(debt.heights_until_paid, height_ms)}"
    if barred:
        yield "While it is over its credit, every height counts as a failure, even if it votes."
        paid = f"be within its credit in {_wait(barred, height_ms)}, and {paid}"
    yield f"If it costs no more time, it will {paid}."


def _heights_served(states: Sequence[ChainState], validator: int) -> int:
    standings = [state.ledger.standings[validator : validator + 1] for state in states[:-1]]
    return sum(each.label != ABSENT for own in standings for each in own)


def _duties(
    of: Explanation, height_ms: float, late_heights: Container[int], served: int
) -> Iterator[str]:
    for duty in dict.fromkeys(each.duty for each in of.missed):
        heights = [each.height for each in of.missed if each.duty == duty]
        yield f"It {FAILURES[duty]} at {heights_in_words(heights)}."
    yield from _lateness(of, height_ms, late_heights)
    if served and not of.missed:
        # A late block is no missed duty, but to say so beside a debt for one would puzzle.
        what = "no vote and no turn" if of.debt else "no duty"
        yield f"It has missed {what} in the last {served} heights."


def _figures(of: Explanation, note: str) -> Iterator[str]:
    if note and not (of.debt and "owes" in note):  # that has been told already
        yield f"The policy notes: {note}."
    if of.membership is not None:
        yield (
            f"Its success rate of {of.rate:.2f} gives μ = {of.membership:.2f}, "
            f"ν = {of.non_membership:.2f} and π = {of.hesitation:.2f}, "
            f"and so a degree of {of.degree:.2f}."
        )
    if of.reinforcement in _REINFORCEMENTS:
        yield f"The reinforcement was {of.reinforcement}: {_REINFORCEMENTS[of.reinforcement]}."


def _forecast(of: Explanation, height_ms: float) -> Iterator[str]:
    if of.label == ABSENT:
        return
    if of.good_heights_needed is None:
        yield f"Even {FORECAST_HEIGHTS:,} good heights would not let it propose again."
    elif needed := of.good_heights_needed:
        again = "" if of.label == "new" else " again"
        yield f"It may propose{again} after {_wait(needed, height_ms, 'more good height')}."


def _wait(heights: int, height_ms: float, noun: str = "height") -> str:
    duration_ms = heights * height_ms
    rough_ms = round(duration_ms, -3) or duration_ms
    return f"{heights:,} {noun}{'s' * (heights > 1)} (about {time_in_words(round(rough_ms))})"


def _lateness(of: Explanation, height_ms: float, late_heights: Container[int]) -> Iterator[str]:
    if not (missed := [each.height for each in of.missed if each.duty == "vote"]):
        return
    bound_seconds = SETTLEMENT_HEIGHTS * height_ms / 1000
    yield (
        "Those votes were late or missing: a vote counts only if one of the next "
        f"{SETTLEMENT_HEIGHTS} blocks carries it, which now leaves about {bound_seconds:.2g} s "
        "to get the block and to answer."
    )
    if late := sum(height in late_heights for height in missed):
        yield f"This node did hear {late} of the {len(missed)}, so those were late, or left out."
