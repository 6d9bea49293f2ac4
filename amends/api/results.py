"""What `simulate` and `compare` return."""

import os
from collections.abc import Sequence
from pathlib import Path

from amends.experiments.comparison import Entry, comparison_as_json
from amends.reports.output import write_comparison


class Comparison:
    def __init__(self, title: str, entries: Sequence[Entry]) -> None:
        self._title = title
        self._entries = entries

    def summary(self) -> dict[str, object]:
        """What `compare --json` prints."""
        return comparison_as_json(self._entries)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """What `--out` writes."""
        write_comparison(Path(directory), self._title, self._entries)
