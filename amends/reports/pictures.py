"""All the charts of a run, or of a comparison, laid out as one PNG."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from amends.experiments.comparison import MEASURES, Entry
from amends.reports import chart_data, drawing
from amends.reports.drawing import CHARACTER_PX, LANE_PX, THEME
from devnet.record.charts.series import Series
from devnet.record.run import Run
from node.errors import one_line

_WIDTH_PX = 880  # as templates/inline.html shows it
_PX_PER_INCH = 100
_SHARPNESS = 2  # pixels of the file to one of the page
_EDGE_PX, _TITLE_PX, _TICKS_PX, _LEGEND_PX = 14, 34, 66, 52
_MOST_STRIP_ROWS = 24
_MOST_EXAMPLES = 8
_LONGEST_BAR_LABEL = 30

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
    series = chart_data.run_series(run)
    details = [
        _Chart(name, partial(drawing.detail, series=own, name=name), 130)
        for name, own in chart_data.details(run).items()
    ]
    rows = [[_weights("Weight by height", series, 210)], [_strip(series)], *_in_pairs(details)]
    return _as_png(rows)


def comparison_picture(entries: Sequence[Entry]) -> bytes:
    longest = min(max(len(entry.variant.label) for entry in entries), _LONGEST_BAR_LABEL)
    bars = [
        _Chart(
            f"{MEASURES[name].title} ({MEASURES[name].better} is better)",
            partial(drawing.bars, data=data, most_characters=_LONGEST_BAR_LABEL),
            26 * len(entries),
            left_px=round(longest * CHARACTER_PX) + 2 * _EDGE_PX,
            below_px=6,
        )
        for name, data in chart_data.bars(entries).items()
    ]
    examples = [
        [_weights(f"{each.variant.label}: weight by height, seed 1", series, 130)]
        for each in entries[:_MOST_EXAMPLES]
        for series in [chart_data.run_series(each.example)]
    ]
    return _as_png([*_in_pairs(bars), *examples])


def _weights(title: str, series: Series, height_px: int) -> _Chart:
    labels = drawing.shade_labels(series, _WIDTH_PX - _TICKS_PX - _EDGE_PX)
    lanes = len({lane for _, lane, _ in labels})
    draw = partial(drawing.weights, series=series, labels=labels)
    return _Chart(title, draw, height_px, above_px=lanes * LANE_PX)


def _strip(series: Series) -> _Chart:
    notable_first = dict.fromkeys([*series.notable, *range(len(series.names))])
    shown = sorted([*notable_first][:_MOST_STRIP_ROWS])
    title = "Duties by height"
    if len(shown) < len(series.names):
        title += f", for {len(shown)} of the {len(series.names)} validators"
    if series.strip_step > 1:
        title += f" (each mark is the worst of {series.strip_step})"
    row_px = 15 if len(shown) > 12 else 21
    return _Chart(
        title, partial(drawing.strip, series=series, validators=shown), row_px * len(shown)
    )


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
            (width_px - chart.left_px - _EDGE_PX) / _WIDTH_PX,
            chart.height_px / total_px,
        )
    )
    chart.draw(axes)
    if legend := axes.get_legend():
        legend.set_bbox_to_anchor((0, -26 / chart.height_px))  # under the ticks
