"""An overview in a terminal: a live table, or plain lines where there is no terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from devnet.live.monitor.overview import NodeOverview, Overview
from node.errors import one_line
from node.output.streams import is_backed_up

REFRESH_SECONDS = 0.25

_BARS = "▁▂▃▄▅▆▇█"
_HEIGHTS_PER_BAR = 4
_EVENTS_SHOWN = 8
_PLAIN_LINE_SECONDS = 2


def headline(overview: Overview, last_height: int | None = None) -> str:
    of = f" of {last_height}" if last_height else ""
    agreement = "all agree" if overview.agreement else "NODES DISAGREE"
    pace = overview.stall or f"{overview.blocks_per_second:.1f} blocks/s"
    return f"height {overview.height}{of}, {agreement}, policy {overview.policy}, {pace}"


def node_table(nodes: list[NodeOverview]) -> Table:
    table = Table(box=None, pad_edge=False, collapse_padding=True, header_style="bold")
    for title in ("node", "state", "height", "weight", "history", "proposes", "standing", "faults"):
        is_figure = title in ("height", "weight")
        table.add_column(title, justify="right" if is_figure else "left", no_wrap=title != "faults")
    for node in nodes:
        colour = "green" if node.eligible else "red"
        table.add_row(
            Text(node.name),
            Text(node.state, "" if node.state == "up" else "yellow"),
            str(node.height),
            "" if node.weight is None else f"{node.weight:.2f}",
            Text(sparkline(node.trend), colour),
            Text("" if node.eligible is None else "yes" if node.eligible else "no", colour),
            Text(one_line(node.label or "")),
            Text(", ".join(node.faults), "yellow"),
        )
    return table


def sparkline(weights: list[float]) -> str:
    starts = range(0, len(weights), _HEIGHTS_PER_BAR)
    lows = [min(weights[start : start + _HEIGHTS_PER_BAR]) for start in starts]
    return "".join(_BARS[min(int(low * len(_BARS)), len(_BARS) - 1)] for low in lows)


@contextmanager
def live_view(
    console: Console, last_height: int | None = None
) -> Iterator[Callable[[Overview], None]]:
    """Yields the function that shows the next overview."""
    if not console.is_terminal or console.is_dumb_terminal:
        yield _PlainLines(console, last_height).show
        return
    with Live(console=console, auto_refresh=False) as live:

        def show(overview: Overview) -> None:
            # A terminal that was stopped should go on with the present, and not replay the past.
            screen = _screen(overview, last_height, console)
            live.update(screen, refresh=not is_backed_up(console.file))

        yield show


def _screen(overview: Overview, last_height: int | None, console: Console) -> RenderableType:
    events = [
        Text.assemble((f"{entry.height:>6}  ", "dim"), one_line(entry.text))
        for entry in overview.events[-_EVENTS_SHOWN:]
    ]
    nodes, room = overview.nodes, max(console.height - len(events) - 6, 4)
    hidden: list[str] = []
    if len(nodes) > room:  # those in trouble are the ones to see
        nodes = sorted(nodes, key=lambda n: bool(n.eligible and not n.faults and n.answers))[:room]
        hidden = [f"and {len(overview.nodes) - room} more"]
    is_alarming = overview.stall or not overview.agreement
    title = Text(headline(overview, last_height), "bold red" if is_alarming else "bold")
    return Group(title, "", node_table(nodes), *hidden, "", *events)


class _PlainLines:
    def __init__(self, console: Console, last_height: int | None) -> None:
        self._console = console
        self._last_height = last_height
        self._last_event = 0
        self._last_line_at = 0.0

    def show(self, overview: Overview) -> None:
        for entry in overview.events:
            if entry.number > self._last_event:
                self._last_event = entry.number
                self._print(f"height {entry.height}: {entry.text}")
        if time.monotonic() - self._last_line_at >= _PLAIN_LINE_SECONDS:
            self._last_line_at = time.monotonic()
            nodes = ", ".join(_in_brief(node, overview.height) for node in overview.nodes)
            self._print(f"{headline(overview, self._last_height)} | {nodes}")

    def _print(self, line: str) -> None:
        self._console.out(one_line(line), highlight=False)


def _in_brief(node: NodeOverview, height: int) -> str:
    remarks = [node.state] * (node.state != "up") + ["out"] * (node.eligible is False)
    remarks += [f"at {node.height}"] * (node.height < height - 1)
    weight = "" if node.weight is None else f" {node.weight:.2f}"
    return f"{node.name}{weight}" + (f" ({', '.join(remarks)})" if remarks else "")
