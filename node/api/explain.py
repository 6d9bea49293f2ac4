"""The full account of one validator's standing, in figures and in sentences."""

from collections.abc import Container, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median

from msgspec.structs import asdict

from consensus.chain.state import ChainState, new_ledger
from consensus.genesis import Genesis
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.names import short_names
from consensus.reputation import ONE, Outcome
from consensus.reputation.explanation import (
    FAILURES,
    FORECAST_HEIGHTS,
    good_heights_until_eligible,
    missed_duties,
)
from consensus.reputation.model import Model
from consensus.reputation.policies import FUZZY_POLICIES
from node.api.shapes import Explanation, MissedDuty
from node.api.views import standing_view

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
    state = states[-1]
    standing = state.ledger.standings[validator]
    model = Model(genesis.reputation) if genesis.policy in FUZZY_POLICIES else None
    fuzzy = model.fuzzy_set(standing.rate) if model and standing.rate is not None else None
    result = Explanation(
        **asdict(standing_view(genesis, state, validator)),
        policy=genesis.policy,
        threshold=model.threshold / ONE if model else None,
        membership=float(fuzzy.membership) if fuzzy else None,
        non_membership=float(fuzzy.non_membership) if fuzzy else None,
        hesitation=abs(float(fuzzy.hesitation)) if fuzzy else None,
        reinforcement=standing.reinforcement or None,
        missed=_missed(states, validator),
        good_heights_needed=good_heights_until_eligible(
            new_ledger(genesis), state.ledger, validator
        ),
        sentences=[],
    )
    lateness = _lateness(result, states, late_heights)
    name = short_names(genesis.names)[validator]
    result.sentences = list(_sentences(result, name, lateness, standing.note))
    return result


def _missed(states: Sequence[ChainState], validator: int) -> list[MissedDuty]:
    outcomes = {
        state.height - SETTLEMENT_HEIGHTS: state.ledger.settled[validator]
        for state in states
        if state.ledger.settled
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


def _sentences(of: Explanation, name: str, lateness: Iterator[str], note: str) -> Iterator[str]:
    verdict = "may propose" if of.eligible else "may not propose"
    yield f"At height {of.height}, {name} is {of.label} and {verdict}."
    threshold = "" if of.threshold is None else f", against a threshold of {of.threshold:.2f}"
    yield f"Its weight under the {of.policy} policy is {of.weight:.2f}{threshold}."
    for duty in dict.fromkeys(each.duty for each in of.missed):
        heights = [each.height for each in of.missed if each.duty == duty]
        yield f"It {FAILURES[duty]} at {_heights(heights)}."
    yield from lateness
    if not of.missed:
        yield f"It has missed no duty in the last {min(of.height, LOOK_BACK_HEIGHTS)} heights."
    if note:
        yield f"The policy notes: {note}."
    if of.membership is not None:
        yield (
            f"Its success rate of {of.rate:.2f} gives μ = {of.membership:.2f}, "
            f"ν = {of.non_membership:.2f} and π = {of.hesitation:.2f}, "
            f"and so a degree of {of.degree:.2f}."
        )
    if of.reinforcement in _REINFORCEMENTS:
        yield f"The reinforcement was {of.reinforcement}: {_REINFORCEMENTS[of.reinforcement]}."
    if of.good_heights_needed is None:
        yield f"Even {FORECAST_HEIGHTS:,} good heights would not let it propose again."
    elif needed := of.good_heights_needed:
        yield f"It may propose again after {needed} more good height{'s' * (needed > 1)}."


def _lateness(
    of: Explanation, states: Sequence[ChainState], late_heights: Container[int]
) -> Iterator[str]:
    if not (missed := [each.height for each in of.missed if each.duty == "vote"]):
        return
    # Not the mean: a failed round, or the wait for the first block, would swell it.
    gaps_ms = [later.time_ms - earlier.time_ms for earlier, later in pairwise(states)]
    bound_seconds = SETTLEMENT_HEIGHTS * median(gaps_ms) / 1000
    yield (
        "Those votes were late or missing: a vote counts only if one of the next "
        f"{SETTLEMENT_HEIGHTS} blocks carries it, which now leaves about {bound_seconds:.2g} s "
        "to get the block and to answer."
    )
    if late := sum(height in late_heights for height in missed):
        yield f"This node did hear {late} of the {len(missed)}, so those were late, or left out."


def _heights(heights: list[int]) -> str:
    """As in "heights 3, 7 to 9"."""
    runs = [
        [height for _, height in run]
        for _, run in groupby(enumerate(heights), lambda pair: pair[1] - pair[0])
    ]
    spans = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return f"height{'s' * (len(heights) > 1)} {', '.join(spans)}"
