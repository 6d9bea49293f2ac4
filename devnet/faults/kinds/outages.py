from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from consensus.errors import InputError
from devnet.faults.kind import Kind, Names, Process
from devnet.faults.traces.periods import MAX_OUTAGES, Period, parse_periods
from devnet.faults.traces.recording import Recording


@dataclass
class Outages(Kind):
    """`down` is text for all the fault's nodes, a table of texts by node, or a `Recording`."""

    summary = 'crashes and restarts at set times, such as "2s for 5s, 20s for 5s"'
    process = Process.KILLED
    is_mishap = is_silent = True
    search_weight = 0  # the search has crashes of its own

    down: Any = ""

    def __post_init__(self) -> None:
        self._periods: dict[str | None, list[Period]] = {}
        if isinstance(self.down, Recording):
            return
        texts = self.down if isinstance(self.down, dict) else {None: self.down}
        if not all(isinstance(text, str) for text in texts.values()):
            raise InputError('down takes text, as in down = { node3 = "10s for 5s" }; correct it')
        self._periods = {name: parse_periods(text) for name, text in texts.items()}
        if not any(self._periods.values()):
            raise InputError(
                'outages has none; give some, as in down = "10s for 5s", or in a scenario '
                'name a recorded trace, as in file = "outages.csv"'
            )

    def nodes_given(self, nodes: Names) -> Names:
        """The fault's, which a table names by itself."""
        if not isinstance(self.down, dict):
            return nodes
        if nodes and set(nodes) != self.down.keys():
            raise InputError("down names its own nodes; remove nodes")
        return tuple(self.down)

    def renamed(self, full: Mapping[str, str]) -> object:
        """`down`, with these names in full."""
        if not isinstance(self.down, dict):
            return self.down
        texts = defaultdict(list)
        for name, text in self.down.items():
            texts[full[name]].append(text)
        return {name: ", ".join(own) for name, own in texts.items()}

    def timetable(self, nodes: Names) -> dict[str, list[Period]]:
        """When each is down, from the fault's beginning."""
        periods = {name: self._periods.get(name, self._periods.get(None, [])) for name in nodes}
        if sum(map(len, periods.values())) > MAX_OUTAGES:
            raise InputError(f"it has over {MAX_OUTAGES:,} outages; give fewer")
        return periods
