"""A large set in one picture, with a stripe for each validator."""

import heapq
from collections.abc import Iterator
from itertools import islice

import numpy
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from amends.scoring.names import shown_names
from amends.scoring.scores import Scoreboard
from amends.scoring.tracks import Track

_MOST_STRIPES = 256
_MOST_COLUMNS = 600  # each is then a pixel wide or more, so that no single miss is lost
_STRIPE_INCHES = 0.125
_ROUNDS_AT_ONCE = 2**20
# Where several rounds share a column, it shows the last of these that any of them had.
_COLOURS = {
    "no outcome": "white",
    "voted": "#dde5ec",
    "missed a vote": "#33475b",
    "excluded": "#e4572e",
}


class _Grid:
    """Shares the rounds out among the columns."""

    def __init__(self, tracks: list[Track]) -> None:
        self.first = min(track.rounds[0] for track in tracks)
        span = max(track.rounds[-1] for track in tracks) - self.first + 1
        self.step = -(-span // _MOST_COLUMNS)
        self.columns = -(-span // self.step)
        self.edges = self.first - 0.5 + self.step * numpy.arange(self.columns + 1.0)

    def counts(self, track: Track, eligible: bytearray) -> numpy.ndarray:
        """In each column: the validator's rounds, its misses, and its rounds out."""
        counts = numpy.zeros((3, self.columns))
        for part in _parts(len(eligible)):
            rounds = numpy.fromiter(track.rounds[part], numpy.int64)
            columns = (rounds - self.first) // self.step
            missed, out = (
                numpy.frombuffer(each[part], numpy.uint8) == 0
                for each in (track.outcomes, eligible)
            )
            for row, chosen in enumerate((columns, columns[missed], columns[out])):
                counts[row] += numpy.bincount(chosen, minlength=self.columns)
        return counts


def overview_figure(board: Scoreboard) -> Figure:
    grid = _Grid(board.tracks)
    totals = sum((grid.counts(*each) for each in board.eligibility()), numpy.zeros(grid.columns))
    worst = heapq.nlargest(
        _MOST_STRIPES,
        board.eligibility(),
        key=lambda each: (each[1].count(0), each[0].outcomes.count(0)),
    )
    stripes_inches = max(2, _STRIPE_INCHES * len(worst))
    figure = Figure(figsize=(12, stripes_inches + 3), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(1.5, stripes_inches))
    _draw_shares(above, grid, totals)
    _draw_stripes(below, grid, worst)
    shown = shown_names(track.name for track in board.tracks)
    names = [shown[track.name] for track, _ in worst]
    below.set_yticks(numpy.arange(len(worst)) + 0.5, names, fontsize=7, parse_math=False)
    count = len(board.tracks)
    which = f"{count:,}" if count == len(worst) else f"{len(worst)} of {count:,}"
    scale = f"; a column shows the worst of {grid.step:,} rounds" if grid.step > 1 else ""
    below.set_title(f"{which} validators, the longest excluded first{scale}", loc="left")
    keys = [Patch(color=colour, label=state) for state, colour in islice(_COLOURS.items(), 1, None)]
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
    return figure


def _parts(length: int) -> Iterator[slice]:
    return (slice(start, start + _ROUNDS_AT_ONCE) for start in range(0, length, _ROUNDS_AT_ONCE))


def _draw_shares(axes: Axes, grid: _Grid, totals: numpy.ndarray) -> None:
    missed, out = totals[1:] / numpy.maximum(totals[0], 1)
    axes.stairs(out, grid.edges, fill=True, color=_COLOURS["excluded"])
    axes.stairs(missed, grid.edges, color=_COLOURS["missed a vote"], linewidth=0.8)
    axes.set_title("Share of the validators", loc="left")
    axes.set_ylim(0, max(0.01, 1.05 * missed.max(), 1.05 * out.max()))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.tick_params(labelbottom=True)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_stripes(axes: Axes, grid: _Grid, stripes: list[tuple[Track, bytearray]]) -> None:
    states = numpy.arange(1, len(_COLOURS))[:, numpy.newaxis]
    cells = [((grid.counts(*each) > 0) * states).max(axis=0) for each in stripes]
    # A mesh, since matplotlib takes hundreds of megabytes to scale an image this tall.
    axes.pcolormesh(
        grid.edges,
        numpy.arange(len(stripes) + 1),
        cells,
        cmap=ListedColormap(list(_COLOURS.values())),
        vmin=0,
        vmax=len(_COLOURS) - 1,
        rasterized=True,
    )
    axes.set(xlim=(grid.edges[0], grid.edges[-1]), ylim=(len(stripes), 0))
    axes.hlines(range(1, len(stripes)), grid.edges[0], grid.edges[-1], "white", linewidth=0.6)
    axes.set_xlabel("round")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
