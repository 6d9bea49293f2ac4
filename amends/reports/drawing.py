"""The charts of charts.js, drawn by matplotlib for where no script may run."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from devnet.record import charts
from devnet.record.charts.series import ChangeMark, Series
from devnet.record.history import EQUIVOCATED, MISSED_TURN, MISSED_VOTE, PROPOSED, VOTED

# The light theme comes first. A picture cannot follow the page's, so it has its own background.
_LIGHT_THEME = (charts.STATIC / "theme.css").read_text(encoding="utf-8").partition("@media")[0]
THEME: dict[str, str] = dict(re.findall(r"--(\w+): (.+);", _LIGHT_THEME))
LANE_PX = 15
CHARACTER_PX = 6.5

PALETTE = THEME["series"].split(", ")
DASHES = ["solid", (0, (4, 2)), (0, (1, 1.5)), (0, (4, 1.5, 1, 1.5)), (0, (8, 2))]

_RED, _GREEN, _BLUE, _OPACITY = map(float, re.findall(r"[\d.]+", THEME["shade"]))
_SHADE = (_RED / 255, _GREEN / 255, _BLUE / 255, _OPACITY)
_MOST_LANES = 4
_HANDLE_PX, _FEWEST_LEGEND_COLUMNS = 45, 4
_MOST_COLOURED_IN_A_CROWD = 5
_MARKS = (
    (PROPOSED, "proposed", "^", "accent"),
    (MISSED_VOTE, "missed vote", "o", "warn"),
    (MISSED_TURN, "missed its turn", "X", "bad"),
    (EQUIVOCATED, "equivocated", "D", "text"),
)
_CHANGES = (("joined", ">", 9), ("left", "s", 7), ("new power", "*", 12))


def weights(axes: Axes, series: Series, labels: Sequence[tuple[float, int, str]]) -> None:
    is_crowded = len(series.names) > len(PALETTE)
    coloured = (
        series.notable[:_MOST_COLOURED_IN_A_CROWD] if is_crowded else range(len(series.names))
    )
    for index, own in enumerate(series.weights):
        if index not in coloured:
            axes.plot(series.heights, _points(own), color=THEME["quiet"], linewidth=0.4)
    named = []
    for rank, index in enumerate(coloured):
        (line,) = axes.plot(series.heights, _points(series.weights[index]), color=PALETTE[rank])
        line.set(label=shortened(series.labels[index], 20), linestyle=DASHES[rank % len(DASHES)])
        named.append(line)
    colours = dict(zip(coloured, PALETTE, strict=False))
    named += _change_marks(
        axes,
        series.changes,
        lambda change: change.weight,
        lambda change: colours.get(change.validator, THEME["quiet"]),
    )
    shade(axes, series)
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
    for each in sorted(series.shades, key=lambda one: one.first):
        text = shortened(each.label, int(width_px / CHARACTER_PX))
        span = len(text) * CHARACTER_PX * (high - low) / width_px
        start = max(min(each.first, high - span), low)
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
        if mark == PROPOSED and series.strip_step > min(len(series.names), 8):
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
    for row, index in enumerate(validators):
        stretches = [(first - 0.5, last - first + 1) for first, last in series.faulted[index]]
        axes.broken_barh(stretches, (row - 0.4, 0.8), color=_SHADE[:3], alpha=0.25, zorder=0)
    if any(series.faulted):
        named += axes.plot([], [], color=_SHADE[:3], alpha=0.25, linewidth=7, label="fault on")
    absences = [(row, *own) for row, index in enumerate(validators) for own in series.absent[index]]
    dotted: dict[str, Any] = {"color": THEME["quiet"], "linewidth": 0.8, "linestyle": (0, (1, 5))}
    for row, first, last in absences:
        axes.add_line(Line2D([first - 0.5, last + 0.5], [row, row], **dotted))
    if absences:
        named.append(Line2D([], [], label="no power", **dotted))
    shown = [change for change in series.changes if change.validator in validators]
    named += _change_marks(axes, shown, lambda change: validators.index(change.validator))
    name_rows(axes, [shortened(series.labels[index], 14) for index in validators])
    finish(axes, series, named)


def detail(axes: Axes, series: Series) -> None:
    named = []
    for label, values, colour, dash in (
        ("rate", series.rates, PALETTE[1], DASHES[1]),
        ("degree", series.degrees, PALETTE[2], DASHES[3]),
        ("weight", series.weights[0], PALETTE[3], DASHES[0]),
    ):
        if any(value is not None for value in values):
            points = _points(values)
            named += axes.plot(series.heights, points, label=label, color=colour, linestyle=dash)
    named += _change_marks(axes, series.changes, lambda change: change.weight)
    _finish_lines(axes, series, named)


def _change_marks(
    axes: Axes,
    changes: Sequence[ChangeMark],
    level_of: Callable[[ChangeMark], float],
    colour_of: Callable[[ChangeMark], str] = lambda _: THEME["text"],
) -> list[Line2D]:
    """Returns what the legend shows of them."""
    named = []
    for kind, symbol, size in _CHANGES:
        look: dict[str, Any] = {"marker": symbol, "markersize": size, "linestyle": ""}
        look |= {"markeredgecolor": THEME["card"], "markeredgewidth": 0.6, "clip_on": False}
        own = [change for change in changes if change.kind == kind]
        for change in own:
            axes.plot(change.height, level_of(change), color=colour_of(change), zorder=4, **look)
        if own:
            named.append(Line2D([], [], label=kind, color=THEME["text"], **look))
    return named


def shortened(text: str, most: int) -> str:
    """The middle goes, since labels differ at their ends."""
    head = (most - 1) // 3
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def guide(axes: Axes, level: float, label: str) -> Line2D:
    return axes.axhline(level, label=label, color=THEME["text"], linewidth=0.7, dashes=(2, 3))


def _points(values: Sequence[float | None]) -> list[float]:
    return [float("nan") if value is None else value for value in values]


def _height_range(series: Series) -> tuple[float, float]:
    first = min(series.heights, default=1)
    last = max([*series.heights, first + 10])
    return first - (last - first) / 150, last + (last - first) / 150


def shade(axes: Axes, series: Series) -> None:
    for each in series.shades:
        if series.heights and (each.first > series.heights[0] or each.last < series.heights[-1]):
            axes.axvspan(each.first - 0.5, each.last + 0.5, color=_SHADE, linewidth=0, zorder=0)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)


def _finish_lines(axes: Axes, series: Series, named: list[Line2D]) -> None:
    if series.threshold is not None:
        named = [*named, guide(axes, series.threshold, "threshold")]
    axes.set_ylim(-0.03, 1.04)
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1])
    axes.grid(axis="y", color=THEME["line"], linewidth=0.7)
    finish(axes, series, named)


def finish(axes: Axes, series: Series, named: list[Line2D]) -> None:
    axes.set_xlim(*_height_range(series))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if named:
        entry_px = _HANDLE_PX + CHARACTER_PX * fmean(len(str(each.get_label())) for each in named)
        columns = min(len(named), max(int(axes.bbox.width / entry_px), _FEWEST_LEGEND_COLUMNS))
        axes.legend(handles=named, ncols=columns, loc="upper left", bbox_to_anchor=(0, 0))
