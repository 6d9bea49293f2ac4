"""How a comparison's measures are shown."""

from collections.abc import Sequence
from typing import NamedTuple

from amends.experiments.comparison import Entry
from amends.reports.words import NO_FIGURE


class Measure(NamedTuple):
    title: str
    format: str  # as both Python and plotly read it
    unit: str = ""
    better: str = "lower"

    def figure(self, value: float | None) -> str:
        return NO_FIGURE if value is None else f"{value:z{self.format}}{self.unit}"


# Those that users feel most come first.
MEASURES = {
    "latency_p50_ms": Measure("Latency p50", ",.0f", " ms"),
    "latency_p90_ms": Measure("Latency p90", ",.0f", " ms"),
    "latency_p99_ms": Measure("Latency p99", ",.0f", " ms"),
    "slowdown": Measure("Slowdown", ".1%"),
    "block_time_mean_ms": Measure("Block time", ",.0f", " ms"),
    "block_time_p50_ms": Measure("Block p50", ",.0f", " ms"),
    "block_time_p99_ms": Measure("Block p99", ",.0f", " ms"),
    "blocks_per_second": Measure("Blocks a second", ".2f", better="higher"),
    "failed_rounds": Measure("Failed rounds", ",.1f"),
    "wasted_rounds": Measure("Wasted rounds", ",.1f"),
    "honest_excluded_share": Measure("Honest out", ".2%"),
    "fairness": Measure("Fairness", ".3f", better="higher"),
    "transactions_sent": Measure("Transactions sent", ",.0f"),
    "transactions_committed": Measure("Transactions committed", ",.0f", better="higher"),
}
_OF_SECOND_RANK = {
    "latency_p90_ms", "block_time_p50_ms", "blocks_per_second", "wasted_rounds",
    "transactions_sent", "transactions_committed",
}  # fmt: skip


def telling_measures(entries: Sequence[Entry]) -> dict[str, Measure]:
    """Without a load there is no latency, and without a fault no slowdown."""
    has_faults = bool(entries[0].contender.scenario.faults)
    return {
        name: measure
        for name, measure in MEASURES.items()
        if any(entry.mean(name) is not None for entry in entries)
        and (has_faults or name != "slowdown")
    }


def leading_measures(entries: Sequence[Entry]) -> dict[str, Measure]:
    telling = telling_measures(entries)
    return {name: each for name, each in telling.items() if name not in _OF_SECOND_RANK}


def with_spread(entry: Entry, name: str) -> str:
    """The mean, and one standard deviation if it shows at this precision."""
    measure, mean = MEASURES[name], entry.mean(name)
    deviation = f"{entry.deviation(name):{measure.format}}"
    if mean is None or not deviation.strip("0.%"):
        return measure.figure(mean)
    return f"{mean:z{measure.format}} ±{deviation.removesuffix('%')}{measure.unit}"
