"""The charts of charts.js, drawn by matplotlib for where no script may run."""

import re
from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from amends.reports.chart_data import Bars
from devnet.record import charts
from devnet.record.charts.series import Series
from devnet.record.history import EQUIVOCATED, MISSED_TURN, MISSED_VOTE, PROPOSED, VOTED

# The light theme comes first. A picture cannot follow the page's, so it has its own background.
_LIGHT_THEME = (charts.STATIC / "theme.css").read_text(encoding="utf-8").partition("@media")[0]
THEME: dict[str, str] = dict(re.findall(r"--(\w+): (.+);", _LIGHT_THEME))
LANE_PX = 15
CHARACTER_PX = 6.5

_PALETTE = THEME["series"].split(", ")
_DASHES = ["solid", (0, (4, 2)), (0, (1, 1.5)), (0, (4, 1.5, 1, 1.5)), (0, (8, 2))]
_MOST_LANES = 4
_MOST_IN_CROWDED_LEGEND = 6
_MARKS = (
    (PROPOSED, "proposed", "^", "accent"),
    (MISSED_VOTE, "missed vote", "o", "warn"),
    (MISSED_TURN, "missed its turn", "X", "bad"),
    (EQUIVOCATED, "equivocated", "D", "text"),
)


def weights(axes: Axes, series: Series, labels: Sequence[tuple[float, int, str]]) -> None:
    is_crowded = len(series.names) > len(_PALETTE)
    named = []
    for index, name in enumerate(series.names):
        (line,) = axes.plot(series.heights, series.weights[index], label=shortened(name, 20))
        if is_crowded and index not in series.notable:
            line.set(color=THEME["quiet"], linewidth=0.7, zorder=1.9)
        else:
            line.set(color=_PALETTE[index % len(_PALETTE)], linestyle=_DASHES[index % len(_DASHES)])
            named.append(line)
    if is_crowded and (unnamed := len(named) - _MOST_IN_CROWDED_LEGEND) > 0:
        named[-unnamed:] = axes.plot([], [], " ", label=f"and {unnamed} more")
    _shade(axes, series)
    for height, lane, text in labels:
        axes.annotate(
            text,
            (height, 1),
            xycoords=("data", "axes fraction"),
            xytext=(0, 0.72 * (3 + lane * LANE_PX)),
            textcoords="offset points",
            color=THEME["warn"],
            fontsize="small",
        )
    _finish_lines(axes, series, named)


def shade_labels(series: Series, width_px: int) -> list[tuple[float, int, str]]:
    """The height, lane and text of each. It takes the lowest lane in which it overlaps no other."""
    low, high = _height_range(series)
    ends = [low] * _MOST_LANES
    labels = []
    for shade in sorted(series.shades, key=lambda each: each.first):
        text = shortened(shade.label, int(width_px / CHARACTER_PX))
        span = len(text) * CHARACTER_PX * (high - low) / width_px
        start = max(min(shade.first, high - span), low)
        if free := [lane for lane, end in enumerate(ends) if end <= start]:
            ends[free[0]] = start + span
            labels.append((start, free[0], text))
    return labels


def strip(axes: Axes, series: Series, validators: Sequence[int]) -> None:
    half = series.strip_step / 2
    cells = [list(zip(series.strip_heights, series.marks[i], strict=True)) for i in validators]
    for row, own in enumerate(cells):
        for voted, stretch in groupby(own, lambda cell: cell[1] in (VOTED, PROPOSED)):
            if voted:
                heights = [height for height, _ in stretch]
                axes.hlines(row, heights[0] - half, heights[-1] + half, THEME["quiet"], zorder=1)
    named = axes.plot([], [], color=THEME["quiet"], label="voted")
    for mark, name, symbol, colour in _MARKS:
        # Over many heights everyone proposes, so thousands of marks would say nothing.
        if mark == PROPOSED and series.strip_step > len(series.names):
            continue
        found = [(h, row) for row, own in enumerate(cells) for h, each in own if each == mark]
        named += axes.plot(
            [height for height, _ in found],
            [row for _, row in found],
            symbol,
            label=name,
            color=THEME[colour],
            markersize=7 if mark > MISSED_VOTE else 4.5,
            markeredgewidth=0.8 if mark == MISSED_VOTE else 0,
            markerfacecolor="none" if mark == MISSED_VOTE else THEME[colour],
        )
    _shade(axes, series)
    _name_rows(axes, [shortened(series.names[index], 9) for index in validators])
    _finish(axes, series, named)


def detail(axes: Axes, series: Series, name: str) -> None:
    named = []
    for label, values, colour, dash in (
        ("rate", series.rates, _PALETTE[1], _DASHES[1]),
        ("degree", series.degrees, _PALETTE[2], _DASHES[3]),
        ("weight", series.weights[series.names.index(name)], _PALETTE[3], _DASHES[0]),
    ):
        if any(value is not None for value in values):
            points = [float("nan") if value is None else value for value in values]
            named += axes.plot(series.heights, points, label=label, color=colour, linestyle=dash)
    _finish_lines(axes, series, named)


def bars(axes: Axes, data: Bars, most_characters: int) -> None:
    ends = [mean + deviation for mean, deviation in zip(data.means, data.deviations, strict=True)]
    whiskers = {"ecolor": THEME["text"], "elinewidth": 0.7, "capsize": 2, "capthick": 0.7}
    rows = range(len(ends))
    axes.barh(
        rows, data.means, 0.72, xerr=data.deviations, color=THEME["accent"], error_kw=whiskers
    )
    for row, end, mean in zip(rows, ends, data.means, strict=True):
        axes.text(end, row, f"  {mean:{data.format}}", va="center", color=THEME["text"])
    axes.set_xlim(0, 1.3 * max(ends) or 1)
    axes.set_xticks([])
    _name_rows(axes, [shortened(label, most_characters) for label in data.labels])


def shortened(text: str, most: int) -> str:
    """The middle goes, since labels differ at their ends."""
    head = (most - 1) // 3
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def _height_range(series: Series) -> tuple[float, float]:
    first = min(series.heights, default=1)
    last = max([*series.heights, first + 10])
    return first - (last - first) / 150, last + (last - first) / 150


def _shade(axes: Axes, series: Series) -> None:
    red, green, blue, opacity = map(float, re.findall(r"[\d.]+", THEME["shade"]))
    colour = (red / 255, green / 255, blue / 255, opacity)
    for shade in series.shades:
        axes.axvspan(shade.first - 0.5, shade.last + 0.5, color=colour, linewidth=0, zorder=0)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)


def _finish_lines(axes: Axes, series: Series, named: list[Line2D]) -> None:
    if series.threshold is not None:
        line = axes.axhline(series.threshold, label="threshold", color=THEME["text"])
        line.set(linewidth=0.7, linestyle=(0, (2, 3)))
        named = [*named, line]
    axes.set_ylim(-0.03, 1.04)
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1])
    axes.grid(axis="y", color=THEME["line"], linewidth=0.7)
    _finish(axes, series, named)


def _finish(axes: Axes, series: Series, named: list[Line2D]) -> None:
    axes.set_xlim(*_height_range(series))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if named:
        axes.legend(handles=named, ncols=len(named), loc="upper left", bbox_to_anchor=(0, 0))
