"""The paper's figures, drawn from this implementation."""

from collections.abc import Sequence
from decimal import Decimal

import numpy
from matplotlib import colormaps
from matplotlib.figure import Figure

from amends.paper.tables import PaperSeries
from amends.scoring.plots import scores_figure, tidy
from consensus.reputation import ONE, Settings
from consensus.reputation.curves import MEMBERSHIP, NON_MEMBERSHIP
from consensus.reputation.fixed import exact
from consensus.reputation.model import Model
from consensus.reputation.uninorms import UNINORMS

_STYLES = ("-", "--", ":", "-.")
_XS = [step / 100 for step in range(101)]


def paper_figures(all_series: Sequence[PaperSeries]) -> dict[str, Figure]:
    scores = [score for series in all_series if series.table == 2 for score in series.scores]
    return {
        "validators": scores_figure(scores, threshold=0.5),
        "alpha": _alpha_sweeps([series for series in all_series if series.table != 2]),
        "curves": _curves(),
        "uninorms": _uninorms(),
    }


def _alpha_sweeps(sweeps: Sequence[PaperSeries]) -> Figure:
    figure = Figure(figsize=(10.5, 6.8), layout="constrained")
    panels = [(name, quantity) for name in ("v1", "v2") for quantity in ("degree", "weight")]
    for position, (validator, quantity) in enumerate(panels, start=1):
        axes = figure.add_subplot(2, 2, position)
        own = [series for series in sweeps if series.validator == validator]
        for rank, series in enumerate(own):
            axes.plot(
                [score.round for score in series.scores],
                [getattr(score, quantity) for score in series.scores],
                _STYLES[rank % len(_STYLES)],
                color=colormaps["viridis"](0.9 * rank / len(own)),
                label=f"α = {series.alpha}",
            )
        tidy(axes, f"{validator}: {quantity}", "round")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _curves() -> Figure:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    with exact():
        panels = {
            title: {name: [float(curve(Decimal(x))) for x in _XS] for name, curve in curves.items()}
            for title, curves in (
                ("Membership μ", MEMBERSHIP),
                ("Non-membership ν", NON_MEMBERSHIP),
            )
        }
    model = Model(Settings())
    rates = [round(x * ONE) for x in _XS]
    parts = zip(*map(model.fuzzy_set, rates), strict=True)
    panels["The paper's choice"] = {
        **{name: [float(each) for each in part] for name, part in zip("μνπ", parts, strict=True)},
        "degree": [model.degree(rate) / ONE for rate in rates],
    }
    for position, (title, lines) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), position)
        for rank, (name, values) in enumerate(lines.items()):
            axes.plot(_XS, values, _STYLES[rank % len(_STYLES)], label=name)
        tidy(axes, title, "success rate")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    return figure


def _uninorms() -> Figure:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    steps = range(0, ONE + 1, ONE // 40)
    xs, ys = numpy.meshgrid(numpy.array(steps) / ONE, numpy.array(steps) / ONE)
    for position, (name, uninorm) in enumerate(UNINORMS.items(), start=1):
        axes = figure.add_subplot(1, len(UNINORMS), position, projection="3d")
        heights = [[uninorm(x, y, ONE // 2) / ONE for x in steps] for y in steps]
        axes.plot_surface(xs, ys, numpy.array(heights), cmap="viridis")
        axes.set_title(name, y=0.95)
        axes.set(xlabel="degree", ylabel="previous weight", zlabel="weight")
        axes.view_init(elev=25, azim=-125)
        axes.set_box_aspect(None, zoom=0.85)
    return figure
