"""How the commands that run a scenario begin and end."""

import tempfile
from pathlib import Path

from amends.api.results import Run, record_of
from amends.cli.printing import print_json, print_table, say
from amends.reports.story import run_story
from amends.reports.tables import brief_validator_table
from consensus.reputation import Settings
from devnet.scenario.blueprint import parse_assignments, with_settings
from node.errors import Failure
from node.files import writing


def settings_of(assignments: list[str] | None) -> dict[str, str]:
    """Tried here, so that an error names the flag and not the library's argument."""
    settings = parse_assignments(assignments)
    with_settings(Settings(), settings)
    return settings


def require_writable(out: Path | None) -> None:
    """Found out now, and not after the run. It leaves no folder behind a run that never starts."""
    if out:
        with writing(out):
            nearest = next(each for each in (out, *out.absolute().parents) if each.exists())
            tempfile.TemporaryFile(dir=nearest).close()


def conclude(run: Run, out: Path | None, as_json: bool) -> None:
    if out:
        run.write(out)
    record = record_of(run)
    if as_json:
        print_json(run.summary())
    else:
        say()
        print_table(*brief_validator_table(record))
        tell(run_story(record), out)
    if record.failure:
        raise Failure(record.failure)


def tell(sentences: list[str], out: Path | None) -> None:
    for sentence in ["", *sentences, *([f"Report: {out / 'report.html'}"] if out else [])]:
        say(sentence)
