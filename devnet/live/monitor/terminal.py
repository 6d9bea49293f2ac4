"""An overview in a terminal: a live table, or plain lines where there is no terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from devnet.live.monitor.overview import NodeOverview, Overview
from devnet.live.monitor.wording import debt_text, recent_lines, share_text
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


def node_table(nodes: list[NodeOverview], width: int) -> Table:
    """A column that says the same of all is left out. In a narrow terminal, so are the extras."""
    rows = list(map(_cells, nodes))
    titles = list(rows[0])
    if len({node.power for node in nodes}) == 1:
        titles.remove("power")
    if not any(node.region for node in nodes):
        titles.remove("region")
    if not any(row["owes"] for row in rows):
        titles.remove("owes")
    widths = {title: max(len(title), *(len(row[title]) for row in rows)) + 1 for title in titles}
    widths["faults"] = len("faults")  # it can wrap
    for extra in ("history", "region", "standing", "owes"):
        if extra in titles and sum(widths[title] for title in titles) > width:
            titles.remove(extra)
    table = Table(box=None, pad_edge=False, collapse_padding=True, header_style="bold")
    for title in titles:
        is_figure = title in ("power", "height", "weight", "owes")
        table.add_column(title, justify="right" if is_figure else "left", no_wrap=title != "faults")
    for row in rows:
        table.add_row(*(row[title] for title in titles))
    return table


def _cells(node: NodeOverview) -> dict[str, Text]:
    colour = "green" if node.eligible else "red" if node.power else ""
    is_over_credit = node.debt and node.debt.heights_until_within_credit
    return {
        "node": Text(node.short_name),
        "power": Text(share_text(node.share) if node.power else "observer"),
        "region": Text(one_line(node.region or "")),
        "state": Text(node.state, "" if node.state == "up" else "yellow"),
        "height": Text(str(node.height)),
        "weight": Text("" if node.weight is None else f"{node.weight:.2f}"),
        "history": Text(sparkline(node.trend), colour),
        "proposes": Text("" if node.eligible is None else "yes" if node.eligible else "no", colour),
        "owes": Text(debt_text(node), "red" if is_over_credit else ""),
        "standing": Text(one_line(node.label or "")),
        "faults": Text(", ".join(node.faults), "yellow"),
    }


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
    recent = list(map(Text, recent_lines(overview)))
    nodes, room = overview.nodes, max(console.height - len(events) - len(recent) - 6, 4)
    hidden: list[str] = []
    if len(nodes) > room:  # those in trouble are the ones to see, and then the largest
        nodes = sorted(nodes, key=lambda node: (_is_well(node), -node.power))[:room]
        hidden = [f"and {len(overview.nodes) - room} more"]
    is_alarming = overview.stall or not overview.agreement
    title = Text(headline(overview, last_height), "bold red" if is_alarming else "bold")
    return Group(title, *recent, "", node_table(nodes, console.width), *hidden, "", *events)


def _is_well(node: NodeOverview) -> bool:
    return bool((node.eligible or not node.power) and not node.faults and node.answers)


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
            parts = [headline(overview, self._last_height), nodes, *recent_lines(overview)]
            self._print(" | ".join(parts))

    def _print(self, line: str) -> None:
        self._console.out(one_line(line), highlight=False)


def _in_brief(node: NodeOverview, height: int) -> str:
    remarks = [node.state] * (node.state != "up")
    remarks += ["out"] * (node.eligible is False) if node.power else ["observer"]
    remarks += [f"owes {owed}"] if (owed := debt_text(node)) else []
    remarks += [f"at {node.height}"] * (node.height < height - 1)
    weight = "" if node.weight is None else f" {node.weight:.2f}"
    return f"{node.short_name}{weight}" + (f" ({', '.join(remarks)})" if remarks else "")
