"""The files that `--out` writes."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msgspec

from amends.experiments.comparison import Entry, Measures, comparison_as_json
from amends.reports.report import comparison_report, run_report
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation import ONE
from devnet.record.history import MISSED_VOTE, History
from devnet.record.run import Run
from node.files import write_file

_REPUTATION_COLUMNS = (
    "height", "validator", "settled_height", "outcome", "rate", "degree", "weight", "eligible",
)  # fmt: skip


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value)).decode() + "\n"


def write_run(directory: Path, title: str, run: Run) -> None:
    write_file(directory / "summary.json", as_json(run.summary()))
    write_file(directory / "reputation.csv", _csv(_REPUTATION_COLUMNS, _standings(run.history)))
    write_file(directory / "report.html", run_report(title, run))


def write_comparison(directory: Path, title: str, entries: Sequence[Entry]) -> None:
    rows = [
        (entry.variant.scenario.policy, entry.variant.setting, seed, *measures)
        for entry in entries
        for seed, measures in enumerate(entry.measures, start=1)
    ]
    write_file(directory / "summary.json", as_json(comparison_as_json(entries)))
    write_file(directory / "runs.csv", _csv(("policy", "setting", "seed", *Measures._fields), rows))
    write_file(directory / "report.html", comparison_report(title, entries))


def _standings(history: History) -> Iterator[Sequence[object]]:
    for height in range(1, history.height + 1):
        settled = height - SETTLEMENT_HEIGHTS
        for index, name in enumerate(history.names):
            cell = history.cell(height, index)
            outcome: tuple[int | None, ...] = (None, None)
            if settled > 0:
                outcome = (settled, int(history.marks[history.cell(settled, index)] < MISSED_VOTE))
            figures = (history.rates[cell], history.degrees[cell], history.weights[cell])
            fractions = (None if each < 0 else f"{each / ONE:.6f}" for each in figures)
            yield (height, name, *outcome, *fractions, history.eligible[cell])


def _csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
