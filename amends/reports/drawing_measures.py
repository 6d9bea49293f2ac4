"""The charts of templates/measures.js, drawn by matplotlib."""

from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from amends.reports import drawing
from amends.reports.chart_data import Bars, BlockTimes, LatencyCurves, LostTime
from amends.reports.drawing import DASHES, PALETTE, THEME, shortened
from devnet.record.charts.series import Series

LONGEST_LABEL = 30

_BAR_HEIGHT = 0.72
_LEGEND_COLUMNS = 4


def bars(axes: Axes, data: Bars) -> None:
    ends = [max(sum(pair), 0) for pair in zip(data.means, data.deviations, strict=True)]
    whiskers = {"ecolor": THEME["text"], "elinewidth": 0.7, "capsize": 2, "capthick": 0.7}
    rows, colour = range(len(ends)), THEME["accent"]
    axes.barh(rows, data.means, _BAR_HEIGHT, xerr=data.deviations, color=colour, error_kw=whiskers)
    _finish_bars(axes, data.labels, ends, data.figures)
    axes.set_xlim(left=min(0, *data.means))


def lost_time(axes: Axes, data: LostTime) -> None:
    ends = [0] * len(data.labels)
    looks = (("bad", ""), ("warn", "////"), ("quiet", ""))
    for (cause, parts_ms), (colour, hatch) in zip(data.parts_ms, looks, strict=True):
        if any(parts_ms):
            drawn = axes.barh(range(len(ends)), parts_ms, _BAR_HEIGHT, ends, label=cause)
            for bar in drawn:
                bar.set(facecolor=THEME[colour], edgecolor=THEME["card"], hatch=hatch, linewidth=0)
            ends = [end + part_ms for end, part_ms in zip(ends, parts_ms, strict=True)]
    _finish_bars(axes, data.labels, ends, data.figures)
    axes.legend(ncols=len(looks), loc="upper left")


def block_times(axes: Axes, times: BlockTimes, series: Series) -> None:
    name = f"mean of {times.step}" if times.step > 1 else "block time"
    named = axes.plot(times.heights, times.means_ms, label=name, color=THEME["accent"], zorder=3)
    if times.step > 1:
        name = f"longest of {times.step}"
        named += axes.plot(times.heights, times.longest_ms, label=name, color=THEME["quiet"])
    for line in named:
        line.set_linewidth(0.9)
    named.append(drawing.guide(axes, times.interval_ms, "interval"))
    if times.is_logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
    else:
        axes.set_ylim(bottom=0)
    _time_axis(axes)
    drawing.shade(axes, series)
    drawing.finish(axes, series, named)


def latencies(axes: Axes, data: LatencyCurves) -> None:
    lines = [
        axes.plot(data.nines, own_ms, color=colour, linestyle=dashes)[0]
        for (_, own_ms), colour, dashes in zip(data.latencies_ms, cycle(PALETTE), cycle(DASHES))
    ]
    axes.set_xticks([at for at, _ in data.ticks], [text for _, text in data.ticks])
    axes.set(xlim=(0, data.nines[-1] + 0.1), ylim=(0, None))
    _time_axis(axes)
    if len(lines) > 1:
        names = [shortened(name, 24) for name, _ in data.latencies_ms]
        axes.legend(lines, names, ncols=_LEGEND_COLUMNS, loc="upper left")


def _time_axis(axes: Axes) -> None:
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(axis="y", color=THEME["line"], linewidth=0.7)


def _finish_bars(
    axes: Axes, labels: Sequence[str], ends: Sequence[float], figures: Sequence[str]
) -> None:
    for row, (end, figure) in enumerate(zip(ends, figures, strict=True)):
        axes.text(end, row, f"  {figure}", va="center", color=THEME["text"])
    axes.set_xlim(0, 1.4 * max(ends) or 1)
    axes.set_xticks([])
    drawing.name_rows(axes, [shortened(label, LONGEST_LABEL) for label in labels])
