"""What `simulate` and `compare` return. What draws is slow to import, so it is imported late."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from amends.experiments.comparison import Entry, comparison_as_json
from amends.plain_values import as_plain_json, described
from amends.reports.rows import REPUTATION_COLUMNS, comparison_rows, excess_of_rows, reputation_rows
from amends.reports.words import counted
from consensus.errors import InputError
from devnet.record import run as recorded
from node.errors import one_line


class Run:
    """One run of a scenario. As the last value of a notebook's cell it shows its charts."""

    def __init__(self, title: str, record: recorded.Run) -> None:
        self._title = title
        self._record = record

    def summary(self) -> dict[str, Any]:
        """What `amends sim --json` prints. Its `failure` is None, or tells of a fork or a stall."""
        return as_plain_json(self._record.summary())

    def rows(self) -> list[dict[str, Any]]:
        """The rows of reputation.csv: one for each height and validator."""
        history = self._record.history
        if excess := excess_of_rows(history):
            raise InputError(excess)
        return [dict(zip(REPUTATION_COLUMNS, row, strict=True)) for row in reputation_rows(history)]

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write summary.json, reputation.csv and report.html, as `--out` does."""
        from amends.reports.output import write_run

        write_run(as_path(directory), self._title, self._record)

    def __repr__(self) -> str:
        record, history = self._record, self._record.history
        facts = [
            record.scenario.policy,
            f"seed {record.seed}",
            counted(history.height, "height"),
            counted(history.wasted_rounds, "wasted round"),
            counted(len(history.exclusions), "exclusion"),
        ]
        failure = f"; FAILED: {record.failure}" if record.failure else ""
        return one_line(f"<Run of {self._title}: {', '.join(facts)}{failure}>")

    def _repr_html_(self) -> str:
        from amends.reports.report import inline_run

        return inline_run(self._title, self._record, self._picture)

    def _repr_png_(self) -> bytes:
        """For what shows no HTML, such as a notebook exported to PDF."""
        return self._picture

    @cached_property
    def _picture(self) -> bytes:
        from amends.reports.pictures import run_picture

        return run_picture(self._record)


class Comparison:
    """Several policies' runs of one scenario. In a notebook it shows its charts."""

    def __init__(self, title: str, entries: Sequence[Entry]) -> None:
        self._title = title
        self._entries = entries

    def summary(self) -> dict[str, Any]:
        """What `amends compare --json` prints. A policy's `failures` are its forks and stalls."""
        return as_plain_json(comparison_as_json(self._entries))

    def rows(self) -> list[dict[str, Any]]:
        """The rows of runs.csv: one for each policy and seed."""
        return list(comparison_rows(self._entries))

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write summary.json, runs.csv and report.html, as `--out` does."""
        from amends.reports.output import write_comparison

        write_comparison(as_path(directory), self._title, self._entries)

    def __repr__(self) -> str:
        labels = ", ".join(entry.name for entry in self._entries)
        seeds = counted(len(self._entries[0].measures), "seed")
        failures = [failure for entry in self._entries for failure in entry.failures]
        ending = f"; {len(failures)} FAILED, such as {failures[0]}" if failures else ""
        return one_line(f"<Comparison of {self._title}: {labels}; {seeds}{ending}>")

    def _repr_html_(self) -> str:
        from amends.reports.report import inline_comparison

        return inline_comparison(self._title, self._entries, self._picture)

    def _repr_png_(self) -> bytes:
        return self._picture

    @cached_property
    def _picture(self) -> bytes:
        from amends.reports.pictures import comparison_picture

        return comparison_picture(self._entries)


def record_of(run: Run) -> recorded.Run:
    """For the commands. As a method it would be public, and what it returns is free to change."""
    return run._record


def entries_of(comparison: Comparison) -> Sequence[Entry]:
    """For the commands too."""
    return comparison._entries


def as_path(directory: object) -> Path:
    if not isinstance(directory, (str, os.PathLike)) or "\0" in os.fsdecode(directory):
        raise InputError(f"the directory is {described(directory)}; give a path")
    return Path(os.fsdecode(directory))
