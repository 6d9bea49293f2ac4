"""All the charts of a run, a comparison or a tuning, laid out as one PNG."""

import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from amends.experiments.comparison import Entry
from amends.experiments.tuning.plan import Findings
from amends.reports import chart_data, drawing, drawing_frontiers, drawing_measures
from amends.reports.drawing import CHARACTER_PX, LANE_PX, THEME
from amends.reports.measures import MEASURES
from devnet.record.charts.series import Series
from devnet.record.run import Run
from node.errors import one_line

_WIDTH_PX = 880  # as templates/inline.html shows it
_PX_PER_INCH = 100
_SHARPNESS = 2  # pixels of the file to one of the page
_EDGE_PX, _TITLE_PX, _TICKS_PX, _LEGEND_PX = 14, 34, 128, 52

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # users' names may hold $
    "font.size": 8.5,
    "figure.facecolor": THEME["card"],
    "text.color": THEME["muted"],
    "axes.axisbelow": True,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.labelcolor": THEME["muted"] for axis in "xy"},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
}
# matplotlib keeps one style for the whole process, and gets the caller's back after each picture.
_STYLE_LOCK = Lock()


class _Chart(NamedTuple):
    title: str
    draw: Callable[[Axes], None]
    height_px: int  # of the plot, without these margins
    left_px: int = _TICKS_PX
    above_px: int = 0
    below_px: int = _LEGEND_PX


def run_picture(run: Run) -> bytes:
    series, charts = chart_data.run_series(run), []
    if lost := chart_data.lost_time(run):
        draw = partial(drawing_measures.lost_time, data=lost)
        charts.append(_bars("Who cost the chain time", draw, lost.labels, _LEGEND_PX))
    if curves := chart_data.latency_curves({"latency": run}):
        charts.append(_latencies("Latency by percentile, in ms", curves, 28))
    if times := chart_data.block_times(run):
        draw = partial(drawing_measures.block_times, times=times, series=series)
        charts.append(_Chart("Block time by height, in ms", draw, 130))
    charts += [_weights("Weight by height", series, 210), _strip(series)]
    details = [
        _Chart(own.labels[0], partial(drawing.detail, series=own), 130, left_px=_TICKS_PX // 3)
        for own in chart_data.details(run, series)
    ]
    return _as_png([*([chart] for chart in charts), *_in_pairs(details)])


def comparison_picture(entries: Sequence[Entry]) -> bytes:
    bars = [
        _bars(
            f"{MEASURES[name].title} ({MEASURES[name].better} is better)",
            partial(drawing_measures.bars, data=data),
            data.labels,
        )
        for name, data in chart_data.bars(entries).items()
    ]
    wide = [
        _weights(f"{each.name}: weight by height, seed 1", chart_data.run_series(each.example), 130)
        for each in entries[: chart_data.MAX_EXAMPLES]
    ]
    if curves := chart_data.example_curves(entries):
        below_px = _LEGEND_PX + 2 * LANE_PX  # for three rows of names
        wide.insert(0, _latencies("Latency by percentile, in ms, seed 1", curves, below_px))
    return _as_png([*_in_pairs(bars), *([chart] for chart in wide)])


def frontier_picture(charts: Mapping[str, Sequence[Findings]]) -> bytes:
    """A chart for each title, with the frontiers of one or more policies."""
    policies = dict.fromkeys(each.policy for tunings in charts.values() for each in tunings)
    draw = partial(drawing_frontiers.frontiers, styles={key: n for n, key in enumerate(policies)})
    below_px = _LEGEND_PX + LANE_PX * (len(policies) // drawing_frontiers.LEGEND_COLUMNS + 2)
    return _as_png(
        [
            [_Chart(title, partial(draw, tunings=tunings), 300, 76, 6, below_px)]
            for title, tunings in charts.items()
        ]
    )


def _bars(title: str, draw: Callable[[Axes], None], labels: list[str], below_px: int = 6) -> _Chart:
    longest = min(max(map(len, labels)), drawing_measures.LONGEST_LABEL)
    left_px = round(longest * CHARACTER_PX) + 3 * _EDGE_PX
    return _Chart(title, draw, 24 * len(labels), left_px, below_px=below_px)


def _latencies(title: str, curves: chart_data.LatencyCurves, below_px: int) -> _Chart:
    return _Chart(title, partial(drawing_measures.latencies, data=curves), 150, below_px=below_px)


def _weights(title: str, series: Series, height_px: int) -> _Chart:
    labels = drawing.shade_labels(series, _WIDTH_PX - _TICKS_PX - 2 * _EDGE_PX)
    lanes = len({lane for _, lane, _ in labels})
    entries = len(series.names) + len({change.kind for change in series.changes})
    below_px = _LEGEND_PX + LANE_PX * min(entries // 4, 2)  # its legend may wrap
    draw = partial(drawing.weights, series=series, labels=labels)
    return _Chart(title, draw, height_px, above_px=lanes * LANE_PX, below_px=below_px)


def _strip(series: Series) -> _Chart:
    shown = list(range(len(series.names)))
    if len(shown) > chart_data.MAX_STRIP_ROWS:
        shown = [*dict.fromkeys([*series.notable, *shown])][: chart_data.MAX_STRIP_ROWS]
    title = "Duties by height"
    if len(shown) < len(series.names):
        title += f", for {len(shown)} of the {len(series.names)} validators"
    if series.strip_step > 1:
        title += f" (each mark is the worst of {series.strip_step})"
    row_px = 15 if len(shown) > 12 else 21
    draw = partial(drawing.strip, series=series, validators=shown)
    below_px = _LEGEND_PX + LANE_PX * bool(series.changes)
    return _Chart(title, draw, row_px * len(shown), below_px=below_px)


def _in_pairs(charts: list[_Chart]) -> list[list[_Chart]]:
    return [charts[first : first + 2] for first in range(0, len(charts), 2)]


def _as_png(rows: Sequence[Sequence[_Chart]]) -> bytes:
    heights_px = [_TITLE_PX + c.above_px + c.height_px + c.below_px for c, *_ in rows]
    total_px, file = sum(heights_px), io.BytesIO()
    with _STYLE_LOCK, style.context(["default", _STYLE]):
        figure = Figure((_WIDTH_PX / _PX_PER_INCH, total_px / _PX_PER_INCH))
        for number, row in enumerate(rows):
            top_px, width_px = sum(heights_px[number:]), _WIDTH_PX // len(row)
            for column, chart in enumerate(row):
                _place(figure, chart, column * width_px, top_px, width_px, total_px)
        figure.savefig(file, format="png", dpi=_SHARPNESS * _PX_PER_INCH)
    return file.getvalue()


def _place(
    figure: Figure, chart: _Chart, left_px: int, top_px: int, width_px: int, total_px: int
) -> None:
    """`top_px` counts from the picture's foot, as matplotlib does."""
    figure.text(
        (left_px + _EDGE_PX) / _WIDTH_PX,
        (top_px - _TITLE_PX + 10) / total_px,
        drawing.shortened(one_line(chart.title), width_px // 9),
        color=THEME["text"],
        fontsize=9.5,
        fontweight="bold",
    )
    bottom_px = top_px - _TITLE_PX - chart.above_px - chart.height_px
    axes = figure.add_axes(
        (
            (left_px + chart.left_px) / _WIDTH_PX,
            bottom_px / total_px,
            (width_px - chart.left_px - 2 * _EDGE_PX) / _WIDTH_PX,
            chart.height_px / total_px,
        )
    )
    chart.draw(axes)
    if legend := axes.get_legend():
        legend.set_bbox_to_anchor((0, -26 / chart.height_px))  # under the ticks
