"""How the commands that run a scenario begin and end."""

import tempfile
from pathlib import Path

from amends.checking import check
from amends.cli.printing import print_json, print_table, say
from amends.inputs import read_inputs
from amends.reports.story import run_story
from devnet.record.run import Run
from devnet.scenario.blueprint import parse_assignments
from devnet.scenario.scenario import Scenario
from node.errors import Failure, legible
from node.files import writing


def load(
    name: str, policy: str | None, settings: list[str] | None, out: Path | None
) -> tuple[Scenario, set[str]]:
    """The scenario as the options change it, and the settings that the file or they name."""
    inputs = read_inputs(name, policy, parse_assignments(settings))
    if out:  # found out now, and not after the run
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
    return inputs.scenario, inputs.named_settings


def prepare(
    name: str, policy: str | None, settings: list[str] | None, out: Path | None
) -> Scenario:
    scenario, given = load(name, policy, settings, out)
    check([scenario], given)
    return scenario


def conclude(name: str, result: Run, out: Path | None, as_json: bool) -> None:
    if out:
        from amends.reports.output import write_run

        write_run(out, legible(Path(name).stem), result)
    if as_json:
        print_json(result.summary())
    else:
        summary = result.summary()
        say()
        print_table(
            ["Node", "Blocks", "Missed turns", "Weight", "Times out"],
            [
                (
                    each.name,
                    each.blocks,
                    each.missed_turns,
                    f"{each.weight or 0:.2f}",
                    len(each.excluded),
                )
                for each in summary.validators
            ],
        )
        tell(run_story(result), out)
    if result.failure:
        raise Failure(result.failure)


def tell(sentences: list[str], out: Path | None) -> None:
    for sentence in ["", *sentences, *([f"Report: {out / 'report.html'}"] if out else [])]:
        say(sentence)
