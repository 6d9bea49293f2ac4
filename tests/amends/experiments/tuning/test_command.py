import csv
import json
import re

import pytest

import amends
from amends.api.tuning_plan import read_plan
from amends.inputs import OwnCode
from tests.amends.experiments.users import SHORT_TOML, AtOnce, lay_out
from tests.processes import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::amends.InputWarning")

ATTACKED = 'heights = 90\n[[fault]]\nkind = "withhold"\nnodes = ["node3"]\n'
STALLED = SHORT_TOML.replace('"node3"', '"node2", "node3"')
SMALL = "--policy aptos --trials 10 --seeds 2 --tuning-seeds 1"


def test_this_machines_cores_give_what_one_process_does_and_resume(command, tmp_path):
    lay_out(tmp_path, {"attacked.toml": ATTACKED})
    printed = command(f"tune attacked.toml {SMALL} --out found")
    assert printed.out.startswith("Point ") and "\n[reputation]\n" in printed.out
    assert "fixed cadence" in printed.err and "Reused" not in printed.err
    again = command(f"tune attacked.toml {SMALL} --out found --json")
    assert "Reused" in again.err
    alone = amends.tune(
        "attacked.toml", policy="aptos", trials=10, seeds=2, tuning_seeds=1, executor=AtOnce()
    )
    stored = json.loads((tmp_path / "found/summary.json").read_text())
    assert json.loads(again.out) == stored == alone.summary()
    with (tmp_path / "found/frontier.csv").open() as file:
        assert [float(row["slowdown"]) for row in csv.DictReader(file)] == [
            each["slowdown"] for each in stored["frontier"]
        ]
    assert (tmp_path / "found/frontier.png").read_bytes().startswith(b"\x89PNG")
    flags = re.search("# (--set .*)", printed.out)[1]
    assert flags in (tmp_path / "found/report.html").read_text()
    replay = command(
        f"compare attacked.toml --policies aptos --engine fast --seeds 2 {flags} --json"
    )
    assert json.loads(replay.out)["policies"][0]["slowdown"] == stored["frontier"][0]["slowdown"]


def test_a_chain_that_always_stalls_has_no_frontier(command, tmp_path):
    lay_out(tmp_path, {"stalled.toml": STALLED})
    printed = command("tune stalled.toml --policy aptos --trials 2 --out found", status=1)
    assert "no settings passed every run; stalled, seed 1: no block came" in printed.err
    assert json.loads((tmp_path / "found/summary.json").read_text())["frontier"] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--policy cosmos", "has no settings to tune; measure it with: amends compare"),
        ("--policy round-robin", "has no settings to tune"),
        ("--policy aptoss", "did you mean aptos"),
        ("--policy carousel --set signer_heights=2 --set rest_heights=1", "leave one out"),
        ("--policy aptos --range credit=1..5", "does not read credit"),
        ("--policy aptos --range options.x=1..5", "does not read options.x"),
        ("--policy paper --range alpha=1..5 --set alpha=2", "both a value and a range"),
        ("--policy paper --set beta=0.1", "flawless validator"),
        ("--range alpha", "as in --range credit=1..20"),
        ("--range alpha=1-5", "as in 1..10"),
        ("--heights 5", "past the last height (5)"),
        ("--engine quick", "unknown engine"),
        ("lossy --engine fast", "lossy: the fast engine does not model"),
        ("--trials 0", "--trials"),
        ("--out /dev/null/x", "cannot write"),
    ],
)
def test_each_mistake_gets_one_line(refusal, arguments, message):
    assert message in refusal(f"tune withhold {arguments}")


def test_the_manuals_examples_run():
    code = re.search("```python\n(.*?)```", (ROOT / "docs/tune.md").read_text(), re.DOTALL)[1]
    exec(code.replace("trials=8", "trials=2, executor=executor"), names := {"executor": AtOnce()})
    assert names["run"].summary()["failure"] is None
    files = [ROOT / "examples" / name for name in ("patient.toml", "flaky.toml")]
    assert read_plan(files, OwnCode()).warnings == []
