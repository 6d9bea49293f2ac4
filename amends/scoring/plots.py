"""Scores as a figure."""

import warnings
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from amends.scoring.names import shown_names
from amends.scoring.overview import overview_figure
from amends.scoring.scores import Score, Scoreboard
from consensus.errors import InputError
from node.errors import one_line
from node.files import writing

_MOST_PANELS = 64
_MOST_POINTS = 500_000
_FORMATS = (".png", ".svg", ".pdf")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot plot to {path}; end its name with .png, .svg or .pdf")


def board_figure(board: Scoreboard, threshold: float | None) -> Figure:
    """A panel for each validator while that can be read, and else one picture of them all."""
    if len(board.tracks) <= _MOST_PANELS and len(board) <= _MOST_POINTS:
        return scores_figure(list(board.scores()), threshold)
    return overview_figure(board)


def scores_figure(scores: Sequence[Score], threshold: float | None) -> Figure:
    tracks = [list(own) for _, own in groupby(scores, lambda score: score.validator)]
    shown = shown_names(track[0].validator for track in tracks)
    columns = 1 if len(tracks) == 1 else 2 if len(tracks) <= 12 else 4
    rows = -(-len(tracks) // columns)
    figure = Figure(figsize=(1.5 + 4.5 * columns, 0.6 + 2.8 * rows), layout="constrained")
    for position, track in enumerate(tracks, start=1):
        _draw_track(axes := figure.add_subplot(rows, columns, position), track, threshold)
        tidy(axes, shown[track[0].validator], "round")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def tidy(axes: Axes, title: str, x_label: str) -> None:
    axes.set_title(one_line(title), loc="left", parse_math=False)
    axes.set(xlabel=x_label, ylim=(-0.03, 1.03))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    if x_label == "round":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def save(figure: Figure, path: Path) -> None:
    with writing(path), warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110)


def _draw_track(axes: Axes, track: Sequence[Score], threshold: float | None) -> None:
    rounds = [score.round for score in track]
    for name, style in (("rate", "--"), ("degree", ":"), ("weight", "-")):
        axes.plot(rounds, [getattr(score, name) for score in track], style, label=name, linewidth=2)
    if threshold is not None:
        axes.axhline(threshold, color="grey", linewidth=0.8, label="threshold")
    failed = [score.round for score in track if not score.outcome]
    axes.plot(failed, [0] * len(failed), "x", color="firebrick", label="failure", clip_on=False)
