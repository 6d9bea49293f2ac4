"""One policy's frontier, or those of several side by side."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from amends.experiments.tuning.plan import Findings, Point
from amends.reports.drawing import DASHES, PALETTE, THEME, shortened

LEGEND_COLUMNS = 4

_COLOURS = [*PALETTE, THEME["text"]]
_MARKERS = "osD^vPX<>"
_LEAST_SPAN = 0.01
_LABEL_GAP = 0.03  # of an axis: the numbers of points that are nearer than this would overlap


def frontiers(axes: Axes, tunings: Sequence[Findings], styles: Mapping[str, int]) -> None:
    """`styles` numbers the policies, so that each looks the same in every chart of a picture."""
    is_alone = len(styles) == 1
    legend, shown = {}, [each for one in tunings for each in (one.present, *one.frontier)]
    for findings in tunings:
        style = styles[findings.policy]
        colour, marker = _COLOURS[style % len(_COLOURS)], _MARKERS[style % len(_MARKERS)]
        line = _plot(axes, findings.frontier, color=colour, marker=marker, ms=5, lw=1.2, zorder=3)
        line.set(linestyle=DASHES[style % len(DASHES)], drawstyle="steps-pre")
        legend["frontier" if is_alone else shortened(findings.policy, 24)] = line
        _plot(axes, [findings.present], color=colour, marker=marker, ms=11, mfc="none", ls="")
        if is_alone and findings.dropped:
            quiet = _plot(axes, findings.dropped, color=THEME["quiet"], marker="x", ms=5, ls="")
            legend["dropped by the check"] = quiet
            shown += findings.dropped
    ring = PALETTE[0] if is_alone else THEME["muted"]
    legend["present settings"] = Line2D([], [], color=ring, marker="o", ms=9, mfc="none", ls="")
    _finish(axes, shown)
    if is_alone and tunings:
        _number(axes, tunings[0].frontier)
    axes.legend(legend.values(), legend, ncols=LEGEND_COLUMNS, loc="upper left", borderaxespad=2)


def _plot(axes: Axes, points: Sequence[Point], **looks: object) -> Line2D:
    losses = [each.losses for each in points if not each.failure]
    (line,) = axes.plot([share for _, share in losses], [slowdown for slowdown, _ in losses])
    line.set(clip_on=False, **looks)
    return line


def _finish(axes: Axes, points: Sequence[Point]) -> None:
    losses = [each.losses for each in points if not each.failure]
    slowdowns, shares = zip((0, 0), (_LEAST_SPAN, _LEAST_SPAN), *losses, strict=True)
    axes.set(xlim=(0, 1.06 * max(shares)), ylim=(min(slowdowns), 1.1 * max(slowdowns)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 6):zg}%"))
    axes.tick_params(pad=8)
    axes.grid(color=THEME["line"], linewidth=0.7)
    axes.set_ylabel("Slowdown", color=THEME["muted"])
    axes.set_xlabel("Time that honest validators are out", color=THEME["muted"])


def _number(axes: Axes, points: Sequence[Point]) -> None:
    last = None
    for number, point in enumerate(points, start=1):
        slowdown, share = point.losses
        place = axes.transLimits.transform((share, slowdown))
        if last is None or abs(place - last).max() > _LABEL_GAP:
            axes.annotate(
                str(number), (share, slowdown), (7, 6), textcoords="offset points", c=THEME["text"]
            )
            last = place
