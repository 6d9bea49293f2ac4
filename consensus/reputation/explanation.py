"""Say in words why a validator stands where it does."""

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.fixed import in_words
from consensus.reputation.ledger import Ledger, Snapshot
from consensus.reputation.policy import BlockFacts, Outcome

FORECAST_HEIGHTS = 2000


def missed_duties(outcome: Outcome) -> list[str]:
    duties = {
        "missed its vote": not outcome.voted,
        "missed its turn to propose": outcome.missed_turn,
        "was shown to have equivocated": outcome.equivocated,
    }
    return [words for words, applies in duties.items() if applies]


def reason(validator: int, ledger: Snapshot, missed_turn: bool, accused: bool) -> str:
    """What the latest block changed. The two flags are about that block's own height."""
    clauses = []
    if ledger.settled:
        duties = " and ".join(missed_duties(ledger.settled[validator])) or "did its duties"
        clauses.append(f"{duties} at height {ledger.height - SETTLEMENT_HEIGHTS}")
    if fresh := missed_duties(Outcome(True, missed_turn, accused)):
        clauses.append(f"{' and '.join(fresh)} at height {ledger.height}")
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
