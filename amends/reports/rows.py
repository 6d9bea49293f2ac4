"""The rows of reputation.csv and runs.csv, with numbers as numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

from amends.experiments.comparison import Entry, Measures
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation import ONE
from devnet.record.history import MISSED_VOTE, History

REPUTATION_COLUMNS = (
    "height", "validator", "settled_height", "outcome", "rate", "degree", "weight", "eligible",
)  # fmt: skip
REPUTATION_DECIMALS = 6
COMPARISON_COLUMNS = ("policy", "setting", "seed", *Measures._fields)


def reputation_rows(history: History) -> Iterator[dict[str, Any]]:
    for height in range(1, history.height + 1):
        settled = height - SETTLEMENT_HEIGHTS
        for index, name in enumerate(history.names):
            cell = history.cell(height, index)
            outcome: tuple[int | None, ...] = (None, None)
            if settled > 0:
                outcome = (settled, int(history.marks[history.cell(settled, index)] < MISSED_VOTE))
            figures = (history.rates[cell], history.degrees[cell], history.weights[cell])
            fractions = (None if n < 0 else round(n / ONE, REPUTATION_DECIMALS) for n in figures)
            values = (height, name, *outcome, *fractions, history.eligible[cell])
            yield dict(zip(REPUTATION_COLUMNS, values, strict=True))


def comparison_rows(entries: Sequence[Entry]) -> Iterator[dict[str, Any]]:
    for entry in entries:
        for seed, measures in enumerate(entry.measures, start=1):
            values = (entry.variant.scenario.policy, entry.variant.setting, seed, *measures)
            yield dict(zip(COMPARISON_COLUMNS, values, strict=True))
