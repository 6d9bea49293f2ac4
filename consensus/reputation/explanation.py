"""Say in words why a validator stands where it does."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.debts import Charge, Debt
from consensus.reputation.fixed import in_words
from consensus.reputation.ledger import ABSENT, Ledger, Snapshot
from consensus.reputation.policy import Outcome, Standing

FORECAST_HEIGHTS = 2000

# Each duty's name in the API, and how its failure is told.
FAILURES = {
    "vote": "missed its vote",
    "turn": "missed its turn to propose",
    "consistency": "was shown to have equivocated",
}
_CHARGED_FOR = {"turn": "missed turn", "delay": "late block"}
_UNITS_MS = (("days", 86_400_000), ("h", 3_600_000), ("min", 60_000))


def missed_duties(outcome: Outcome) -> list[str]:
    failed = (not outcome.voted, outcome.missed_turn, outcome.equivocated)
    return [duty for duty, has_failed in zip(FAILURES, failed, strict=True) if has_failed]


def reason(
    validator: int, ledger: Snapshot, missed_turn: bool, accused: bool, debt: Debt | None
) -> str:
    """What the latest block changed. The two flags are about that block's own height."""
    clauses, is_barred = [], debt is not None and debt.heights_until_within_credit > 0
    if ledger.settled and (outcome := ledger.settled[validator]):
        height = ledger.height - SETTLEMENT_HEIGHTS
        if is_barred and outcome.success:
            clauses.append(f"voted at height {height}, which earns nothing for now")
        else:
            clauses.append(f"{_failures(outcome) or 'did its duties'} at height {height}")
    if fresh := _failures(Outcome(True, missed_turn, accused)):
        clauses.append(f"{fresh} at height {ledger.height}")
    standing = ledger.standings[validator]
    if standing.label == ABSENT:
        clauses.append("has no power, and its record stands still")
    if standing.note:
        clauses.append(standing.note)
    if standing.reinforcement:
        clauses.append(f"{standing.reinforcement} reinforcement to {in_words(standing.weight)}")
    return "; ".join(clauses) or "no height is settled yet"


def good_heights_until_eligible(
    ledger: Ledger, snapshot: Snapshot, validator: int, alone: Ledger | None = None
) -> int | None:
    """Play on from a snapshot with everyone voting. None if `FORECAST_HEIGHTS` are not enough.

    A debt can last far longer, but once the weight is at its lowest, waiting changes nothing else.
    Given `alone`, a new ledger of one validator with the same settings, that wait is skipped.
    """
    if snapshot.standings[validator].label == ABSENT:
        return None
    ledger.restore(snapshot)
    before = None
    for good_heights, standing in enumerate(_played(ledger, validator)):
        if standing.eligible:
            return good_heights
        if alone and _is_at_rest(before, standing) and (debts := ledger.debts()):
            wait = max(debts[validator].heights_until_within_credit - 1, 0)
            climb = _heights_to_climb_back(alone)
            return None if climb is None else good_heights + wait + climb
        before = standing
    return None


def time_in_words(duration_ms: int) -> str:
    for unit, unit_ms in _UNITS_MS:
        if duration_ms >= 2 * unit_ms:
            return f"{(duration_ms + unit_ms // 2) // unit_ms:,} {unit}"
    if duration_ms < 1000:
        return f"{duration_ms} ms"
    if duration_ms >= 10_000:
        return f"{(duration_ms + 500) // 1000} s"
    seconds, hundredths = divmod((duration_ms + 5) // 10, 100)
    return f"{seconds}.{hundredths:02}".rstrip("0").rstrip(".") + " s"


def heights_in_words(heights: Sequence[int]) -> str:
    """As in "heights 3, 7 to 9"."""
    runs = [
        [height for _, height in run]
        for _, run in groupby(enumerate(heights), lambda pair: pair[1] - pair[0])
    ]
    spans = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return f"height{'s' * (len(heights) > 1)} {', '.join(spans)}"


def charges_in_words(debt: Debt) -> str:
    """As in "its late blocks at heights 3, 7 (1.2 s)". The ledger keeps only the latest few."""
    by_cause: dict[str, list[Charge]] = {}
    for charge in debt.charges:
        by_cause.setdefault(charge.cause, []).append(charge)
    parts = []
    for cause, charges in by_cause.items():
        heights = sorted({each.height for each in charges})
        what = _CHARGED_FOR.get(cause, cause) + "s" * (len(heights) > 1)
        cost = time_in_words(sum(each.ms for each in charges))
        parts.append(f"its {what} at {heights_in_words(heights)} ({cost})")
    if sum(each.ms for each in debt.charges) < debt.owed_ms:
        parts.append("earlier losses")
    return " and ".join(parts)


def _played(ledger: Ledger, validator: int, are_voting: bool = True) -> Iterator[Standing]:
    """Its standing now, and after each height that follows."""
    standings = ledger.standings()
    for _ in range(FORECAST_HEIGHTS + 1):
        yield standings[validator]
        standings = ledger.record([are_voting] * len(standings))


def _is_at_rest(before: Standing | None, after: Standing) -> bool:
    """A probation that runs shows in the note, which counts it down."""
    return before == after and after.rate == 0


def _heights_to_climb_back(alone: Ledger) -> int | None:
    for before, after in pairwise(_played(alone, 0, are_voting=False)):
        if _is_at_rest(before, after):
            break
    return good_heights_until_eligible(alone, alone.snapshot(), 0)


def _failures(outcome: Outcome) -> str:
    return " and ".join(FAILURES[duty] for duty in missed_duties(outcome))
