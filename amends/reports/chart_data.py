"""What the charts of a run or a comparison show, whether a browser draws them or matplotlib."""

from collections.abc import Sequence

import msgspec

from amends.experiments.comparison import MEASURES, Entry
from devnet.record.charts.series import Series, series, threshold_of
from devnet.record.run import Run

_MOST_DETAILS = 6


class Bars(msgspec.Struct):
    labels: list[str]
    means: list[float]
    deviations: list[float]
    format: str


def run_series(run: Run, selected: int = 0) -> Series:
    threshold = threshold_of(run.scenario.policy, run.scenario.reputation)
    return series(run.history, run.spans, threshold, selected=selected)


def details(run: Run) -> dict[str, Series]:
    """Of the first few validators that were excluded, by name."""
    excluded = [*dict.fromkeys(each.validator for each in run.history.exclusions)]
    return {run.history.names[index]: run_series(run, index) for index in excluded[:_MOST_DETAILS]}


def bars(entries: Sequence[Entry]) -> dict[str, Bars]:
    """By measure."""
    return {
        name: Bars(
            labels=[entry.variant.label for entry in entries],
            means=[entry.mean(name) for entry in entries],
            deviations=[entry.deviation(name) for entry in entries],
            format=measure.format,
        )
        for name, measure in MEASURES.items()
    }
