"""Say in words why a validator stands where it does."""

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.fixed import in_words
from consensus.reputation.ledger import Ledger, Snapshot
from consensus.reputation.policy import BlockFacts, Outcome

FORECAST_HEIGHTS = 2000

# Each duty's name in the API, and how its failure is told.
FAILURES = {
    "vote": "missed its vote",
    "turn": "missed its turn to propose",
    "consistency": "was shown to have equivocated",
}


def missed_duties(outcome: Outcome) -> list[str]:
    failed = (not outcome.voted, outcome.missed_turn, outcome.equivocated)
    return [duty for duty, has_failed in zip(FAILURES, failed, strict=True) if has_failed]


def reason(validator: int, ledger: Snapshot, missed_turn: bool, accused: bool) -> str:
    """What the latest block changed. The two flags are about that block's own height."""
    clauses = []
    if ledger.settled:
        duties = _failures(ledger.settled[validator]) or "did its duties"
        clauses.append(f"{duties} at height {ledger.height - SETTLEMENT_HEIGHTS}")
    if fresh := _failures(Outcome(True, missed_turn, accused)):
        clauses.append(f"{fresh} at height {ledger.height}")
    standing = ledger.standings[validator]
    if standing.note:
        clauses.append(standing.note)
    if standing.reinforcement:
        clauses.append(f"{standing.reinforcement} reinforcement to {in_words(standing.weight)}")
    return "; ".join(clauses) or "no height is settled yet"


def good_heights_until_eligible(ledger: Ledger, snapshot: Snapshot, validator: int) -> int | None:
    """Play on from a snapshot with everyone voting. None if `FORECAST_HEIGHTS` are not enough."""
    ledger.restore(snapshot)
    everyone = frozenset(range(len(snapshot.standings)))
    settled = (Outcome(True),) * len(everyone)
    for good_heights in range(FORECAST_HEIGHTS + 1):
        if ledger.standings()[validator].eligible:
            return good_heights
        height = snapshot.height + good_heights + 1
        ledger.observe(BlockFacts(height=height, voters=everyone, settled=settled))
    return None


def _failures(outcome: Outcome) -> str:
    return " and ".join(FAILURES[duty] for duty in missed_duties(outcome))
