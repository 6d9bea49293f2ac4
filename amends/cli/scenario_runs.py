"""How the commands that run a scenario begin and end."""

import tempfile
from pathlib import Path

from amends.api.results import Run, story_of
from amends.cli.printing import print_json, print_table, say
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
    summary = run.summary()
    if as_json:
        print_json(summary)
    else:
        say()
        print_table(
            ["Node", "Blocks", "Missed turns", "Weight", "Times out"],
            [
                (
                    each["name"],
                    each["blocks"],
                    each["missed_turns"],
                    f"{each['weight'] or 0:.2f}",
                    len(each["excluded"]),
                )
                for each in summary["validators"]
            ],
        )
        tell(story_of(run), out)
    if summary["failure"]:
        raise Failure(summary["failure"])


def tell(sentences: list[str], out: Path | None) -> None:
    for sentence in ["", *sentences, *([f"Report: {out / 'report.html'}"] if out else [])]:
        say(sentence)
