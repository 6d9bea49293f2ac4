"""What the charts of a run or a comparison show, whether a browser draws them or matplotlib."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import msgspec
import numpy
from msgspec.structs import replace

from amends.experiments.comparison import Entry
from amends.reports.measures import leading_measures
from amends.reports.words import duration
from consensus.names import short_names
from devnet.record.charts.series import MAX_LINE_POINTS, Series, lows, series, threshold_of
from devnet.record.latencies import percentile
from devnet.record.run import Run

MAX_EXAMPLES = 12  # all the built-in policies, and a few of the user's
MAX_STRIP_ROWS = 24

_MOST_DETAILS = 4
_MOST_CULPRITS = 10
_CULPRITS_SHOWN_FIRST = 2
_WIDEST_LINEAR_RATIO = 20
_PER_MILLE = (1, *range(50, 900, 50), *range(900, 990, 10), *range(990, 1000))


class Bars(msgspec.Struct):
    labels: list[str]
    means: list[float]
    deviations: list[float]
    figures: list[str]


class LostTime(msgspec.Struct):
    labels: list[str]
    parts_ms: list[tuple[str, list[int]]]  # by cause, with one for each label
    figures: list[str]


class BlockTimes(msgspec.Struct):
    """Each point stands for `step` heights."""

    heights: list[int]
    step: int
    means_ms: list[float]
    longest_ms: list[int]
    interval_ms: int
    is_logarithmic: bool  # or one halt would flatten all else


class LatencyCurves(msgspec.Struct):
    nines: list[float]  # 1 is p90 and 2 is p99, so that the tail gets most of the room
    percents: list[float]
    latencies_ms: list[tuple[str, list[int]]]
    ticks: list[tuple[float, str]]


def run_series(run: Run) -> Series:
    threshold = threshold_of(run.scenario.policy, run.scenario.reputation)
    whole = series(run.history, run.spans, threshold, selected=None)
    # A late proposer may have no bad mark, and is yet the one to look at.
    notable = dict.fromkeys([*run.costs.culprits()[:_CULPRITS_SHOWN_FIRST], *whole.notable])
    return replace(whole, notable=list(notable))


def details(run: Run, whole: Series) -> list[Series]:
    """Each has one of the few validators that were out for longest, and nothing of the others."""
    history, heights_out = run.history, run.heights_out()
    out = [index for index, heights in enumerate(heights_out) if heights]
    if not (chosen := sorted(out, key=lambda index: -heights_out[index])[:_MOST_DETAILS]):
        return []
    rates = lows(history, history.rates, whole.heights, history.height, chosen)
    degrees = lows(history, history.degrees, whole.heights, history.height, chosen)
    bare = replace(whole, notable=[], marks=[], faulted=[], shades=[], absent=[])
    return [
        replace(
            bare,
            names=[whole.names[index]],
            labels=[whole.labels[index]],
            weights=[whole.weights[index]],
            rates=own_rates,
            degrees=own_degrees,
            changes=[
                replace(each, validator=0) for each in whole.changes if each.validator == index
            ],
        )
        for index, own_rates, own_degrees in zip(chosen, rates, degrees, strict=True)
    ]


def lost_time(run: Run) -> LostTime | None:
    costs, names = run.costs, short_names(run.history.names)
    pairs = list(zip(costs.missed_ms, costs.late_ms, strict=True))
    culprits = costs.culprits()
    rows = {names[index]: (*pairs[index], 0) for index in culprits[:_MOST_CULPRITS]}
    if rest := [pairs[index] for index in culprits[_MOST_CULPRITS:]]:
        rows[f"{len(rest)} more"] = (
            sum(each[0] for each in rest),
            sum(each[1] for each in rest),
            0,
        )
    for label, lost_ms in (("no quorum", costs.halted_ms), ("the network", costs.network_ms)):
        if lost_ms > 0:
            rows[label] = (0, 0, lost_ms)
    if not rows:
        return None
    causes = ("missed turns", "late blocks", "no proposer's fault")
    parts_ms = list(zip(causes, map(list, zip(*rows.values(), strict=True)), strict=True))
    return LostTime(list(rows), parts_ms, [duration(sum(row)) for row in rows.values()])


def block_times(run: Run) -> BlockTimes | None:
    gaps_ms = numpy.diff(numpy.array(run.history.committed_ms))
    if not len(gaps_ms):
        return None
    step = -(-len(gaps_ms) // MAX_LINE_POINTS)
    rows = numpy.arange(0, len(gaps_ms), step)
    means_ms = numpy.add.reduceat(gaps_ms, rows) / numpy.diff(rows, append=len(gaps_ms))
    return BlockTimes(
        heights=(rows + 2).tolist(),
        step=step,
        means_ms=means_ms.round(1).tolist(),
        longest_ms=numpy.maximum.reduceat(gaps_ms, rows).tolist(),
        interval_ms=run.scenario.timing().block_interval_ms,
        is_logarithmic=bool(gaps_ms.max() > _WIDEST_LINEAR_RATIO * numpy.median(gaps_ms) > 0),
    )


def latency_curves(runs: Mapping[str, Run]) -> LatencyCurves | None:
    percents = [Fraction(each, 10) for each in _PER_MILLE]
    curves = [
        (name, [percentile(run.latencies.counts, percent) or 0 for percent in percents])
        for name, run in runs.items()
        if run.latencies and run.latencies.counts
    ]
    if not curves:
        return None
    ticks = [(_nines(percent), f"p{percent}") for percent in (50, 90, 99, 99.9)]
    return LatencyCurves([*map(_nines, percents)], [*map(float, percents)], curves, ticks)


def example_curves(entries: Sequence[Entry]) -> LatencyCurves | None:
    return latency_curves({entry.name: entry.example for entry in entries[:MAX_EXAMPLES]})


def bars(entries: Sequence[Entry]) -> dict[str, Bars]:
    """By measure."""
    return {
        name: Bars(
            labels=[entry.name for entry in entries],
            means=[mean or 0 for mean in means],
            deviations=[entry.deviation(name) for entry in entries],
            figures=[*map(measure.figure, means)],
        )
        for name, measure in leading_measures(entries).items()
        for means in [[entry.mean(name) for entry in entries]]
    }


def _nines(percent: float | Fraction) -> float:
    return round(-math.log10(1 - percent / 100), 4)
