"""The files that `--out` writes."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from amends.checking import warn
from amends.experiments.comparison import Entry, comparison_as_json
from amends.experiments.tuning.plan import Findings
from amends.reports.frontier import frontier_columns, frontier_rows
from amends.reports.report import comparison_report, run_report, tuning_report
from amends.reports.rows import (
    COMPARISON_COLUMNS,
    REPUTATION_COLUMNS,
    REPUTATION_DECIMALS,
    comparison_rows,
    excess_of_rows,
    reputation_rows,
)
from devnet.record.history import History
from devnet.record.run import Run
from node.files import publish, write_file, writing

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value)).decode() + "\n"


def write_run(directory: Path, title: str, run: Run) -> None:
    write_file(directory / "summary.json", as_json(run.summary()))
    _write_reputation(directory / "reputation.csv", run.history)
    write_file(directory / "report.html", run_report(title, run))


def write_comparison(directory: Path, title: str, entries: Sequence[Entry]) -> None:
    rows = (row.values() for row in comparison_rows(entries))
    write_file(directory / "summary.json", as_json(comparison_as_json(entries)))
    write_file(directory / "runs.csv", _csv(COMPARISON_COLUMNS, rows))
    write_file(directory / "report.html", comparison_report(title, entries))


def write_tuning(directory: Path, findings: Findings, picture: bytes) -> None:
    rows = (row.values() for row in frontier_rows(findings))
    write_file(directory / "summary.json", as_json(findings))
    write_file(directory / "frontier.csv", _csv(frontier_columns(findings), rows))
    write_file(directory / "frontier.png", picture)
    write_file(directory / "report.html", tuning_report(findings))


def _write_reputation(path: Path, history: History) -> None:
    """Row by row, since it can be far larger than all that the run keeps in memory."""
    draft = path.with_name(f".{path.name}.new")
    with writing(path):
        if excess := excess_of_rows(history):
            path.unlink(missing_ok=True)  # it would pass for this run's
            warn(f"{path} is left out: {excess}")
            return
        draft.unlink(missing_ok=True)
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(REPUTATION_COLUMNS)
                writer.writerows(reputation_rows(history, f"{{:.{REPUTATION_DECIMALS}f}}".format))
                file.flush()
                os.fsync(file.fileno())
            publish(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def _csv(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )
