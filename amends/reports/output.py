"""The files that `--out` writes."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from amends.experiments.comparison import Entry, comparison_as_json
from amends.reports.report import comparison_report, run_report
from amends.reports.rows import (
    COMPARISON_COLUMNS,
    REPUTATION_COLUMNS,
    REPUTATION_DECIMALS,
    comparison_rows,
    reputation_rows,
)
from devnet.record.run import Run
from node.files import write_file


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value)).decode() + "\n"


def write_run(directory: Path, title: str, run: Run) -> None:
    rows = (map(_with_decimals, row.values()) for row in reputation_rows(run.history))
    write_file(directory / "summary.json", as_json(run.summary()))
    write_file(directory / "reputation.csv", _csv(REPUTATION_COLUMNS, rows))
    write_file(directory / "report.html", run_report(title, run))


def write_comparison(directory: Path, title: str, entries: Sequence[Entry]) -> None:
    rows = (row.values() for row in comparison_rows(entries))
    write_file(directory / "summary.json", as_json(comparison_as_json(entries)))
    write_file(directory / "runs.csv", _csv(COMPARISON_COLUMNS, rows))
    write_file(directory / "report.html", comparison_report(title, entries))


def _with_decimals(cell: object) -> object:
    return f"{cell:.{REPUTATION_DECIMALS}f}" if isinstance(cell, float) else cell


def _csv(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
