"""The rows of reputation.csv and runs.csv, with numbers as numbers."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

from amends.experiments.comparison import Entry, Measures
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation import ONE
from devnet.record.history import AWAY, MISSED_VOTE, History
from devnet.record.presence import stretches

REPUTATION_COLUMNS = (
    "height", "validator", "settled_height", "outcome", "rate", "degree", "weight", "eligible",
    "power",
)  # fmt: skip
REPUTATION_DECIMALS = 6
COMPARISON_COLUMNS = ("policy", "setting", "seed", *Measures._fields, "name", "engine")
MAX_REPUTATION_ROWS = 10_000_000

_REMEMBERED_FIGURES = 65_536
_ROUNDED = partial(round, ndigits=REPUTATION_DECIMALS)


def excess_of_rows(history: History) -> str | None:
    """In words, if reputation.csv would have too many."""
    validators = len(history.names)
    if (rows := history.height * validators) <= MAX_REPUTATION_ROWS:
        return None
    return (
        f"the run has {rows:,} rows of reputation, and the limit is {MAX_REPUTATION_ROWS:,}; "
        f"to get them, lower heights to {MAX_REPUTATION_ROWS // validators:,}"
    )


def reputation_rows(
    history: History, show: Callable[[float], object] = _ROUNDED
) -> Iterator[tuple[object, ...]]:
    """`show` gives each fraction its form."""
    fraction = lru_cache(_REMEMBERED_FIGURES)(lambda n: None if n < 0 else show(n / ONE))
    names, unsettled = history.names, [None] * len(history.names)
    by_height = ((height, powers) for heights, powers in stretches(history) for height in heights)
    recent_powers: deque[Sequence[int]] = deque(maxlen=SETTLEMENT_HEIGHTS + 1)
    for height, powers in by_height:
        recent_powers.append(powers)
        row = slice(history.cell(height, 0), history.cell(height + 1, 0))
        settled = height - SETTLEMENT_HEIGHTS
        marks = history.marks[history.cell(max(settled, 1), 0) : history.cell(settled + 1, 0)]
        outcomes = [
            int(mark < MISSED_VOTE) if power else None
            for mark, power in zip(marks, recent_powers[0], strict=False)
        ]
        yield from zip(
            [height] * len(names),
            names,
            [settled] * len(names) if settled > 0 else unsettled,
            outcomes if settled > 0 else unsettled,
            *(
                map(fraction, each[row])
                for each in (history.rates, history.degrees, history.weights)
            ),
            [None if state == AWAY else state for state in history.eligible[row]],
            powers,
            strict=True,
        )


def comparison_rows(entries: Sequence[Entry]) -> Iterator[dict[str, Any]]:
    for entry in entries:
        policy, setting = entry.contender.scenario.policy, entry.contender.setting
        for seed, measures in enumerate(entry.measures, start=1):
            values = (policy, setting, seed, *measures, entry.name, entry.example.engine)
            yield dict(zip(COMPARISON_COLUMNS, values, strict=True))
