"""Short ways to read a scenario with a trace."""

from pathlib import Path

from devnet.beside import Beside
from devnet.scenario.library import as_scenario


def replayed(path, keys=None, **settings):
    """The scenario, and its warnings. With the defaults, a run is expected to take 100 s."""
    warnings = []
    fault = {"kind": "outages", "file": path.name, **settings}
    table = {"heights": 400, "fault": [fault], **(keys or {})}
    return as_scenario(table, "s.toml", Beside(Path(path.parent), warnings.append)), warnings


def down(scenario):
    """When each validator is down, in seconds."""
    return {
        name: [(start / 1000, end / 1000) for start, end in periods]
        for name, periods in scenario.faults[0].outages.items()
    }
