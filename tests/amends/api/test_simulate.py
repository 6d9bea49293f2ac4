"""`simulate`, and the arguments that a Python caller may give."""

import csv
import json
import sys
from datetime import timedelta
from functools import partial

import numpy
import pandas
import pytest

import amends
from amends.inputs import OwnCode, read_inputs
from examples.three_strikes import ThreeStrikes

CRASH = {"heights": 30, "fault": [{"kind": "crash", "nodes": ["node3"], "from": 5}]}
SHORT = {"heights": 8}
REFERENCE = "examples.three_strikes:ThreeStrikes"
LOOP = {"heights": 1}
LOOP["network"] = LOOP


def hash_of(scenario=SHORT, **arguments):
    return amends.simulate(scenario, **arguments).summary()["hash"]


def rows_in(path):
    def value(text):
        return None if not text else text if text[0].isalpha() else float(text)

    with path.open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def test_a_run_gives_what_the_command_prints_and_writes(command, tmp_path):
    path = tmp_path / "crash.toml"
    path.write_text('heights = 30\n[[fault]]\nkind = "crash"\nnodes = ["node3"]\nfrom = 5')
    printed = command("sim crash.toml --seed 7 --set alpha=2.5 --json --out theirs").out
    run = amends.simulate(path, seed=7, settings={"alpha": 2.5})
    assert run.summary() == json.loads(printed)
    assert run.summary()["validators"][3]["excluded"]
    assert run.summary()["hash"] == hash_of(CRASH, seed=7, settings={"alpha": "2.5"})
    run.write("ours")
    for name in ("summary.json", "reputation.csv", "report.html"):
        assert (tmp_path / "ours" / name).read_text() == (tmp_path / "theirs" / name).read_text()
    assert run.rows() == rows_in(tmp_path / "ours" / "reputation.csv")
    assert list(pandas.DataFrame(run.rows()).select_dtypes(exclude="number")) == ["validator"]


def test_a_comparison_gives_the_rows_that_it_writes(tmp_path):
    comparison = amends.compare(SHORT, policies=["paper"], seeds=2)
    comparison.write(tmp_path)
    assert comparison.rows() == rows_in(tmp_path / "runs.csv")
    assert comparison.summary() == json.loads((tmp_path / "summary.json").read_text())
    assert repr(comparison) == "<Comparison of scenario: paper; 2 seeds>"


def test_progress_counts_heights():
    calls = []
    amends.simulate({"heights": 3}, on_progress=lambda *counts: calls.append(counts))
    assert calls == [(1, 3), (2, 3), (3, 3)]


def test_a_class_gives_the_same_chain_as_its_reference():
    expected = hash_of(policy=REFERENCE)
    assert hash_of(policy=ThreeStrikes) == hash_of({**SHORT, "policy": ThreeStrikes}) == expected
    assert hash_of() != expected


@pytest.mark.parametrize("step", [1, -1])
def test_a_reference_and_other_code_of_that_name_stay_apart(step):
    code = OwnCode()
    references = [code.reference(each) for each in [REFERENCE, partial(ThreeStrikes)][::step]]
    assert references == [REFERENCE, f"{REFERENCE}#2"]
    assert code.get(references[::step][0], ThreeStrikes) is ThreeStrikes


def test_the_values_of_numpy_and_the_standard_library_mean_what_plain_ones_do():
    fault = {"kind": "crash", "nodes": numpy.array(["node3"]), "for": timedelta(seconds=2)}
    settings = {"neutral": 0.1 + 0.2, "window": numpy.int32(6), "r0": numpy.float32(0.8)}
    given = read_inputs({"heights": numpy.int64(9), "fault": (fault,)}, settings=settings)
    table = {
        "heights": 9,
        "fault": [{"kind": "crash", "nodes": ["node3"], "for": "2s"}],
        "reputation": {"neutral": "0.3", "window": 6, "r0": "0.8"},
    }
    assert given.scenario == read_inputs(table).scenario
    assert hash_of(seed=numpy.uint8(3)) == hash_of(seed=3)


def test_a_dict_changes_the_settings_that_it_names_and_a_settings_replaces_all():
    scenario = {**SHORT, "reputation": {"window": 6, "options": {"a": 1}}}
    changed = read_inputs(scenario, settings={"options": {"b": 2}, "options.c": 3})
    merged = amends.Settings(window=6, options={"a": 1, "b": 2, "c": 3})
    assert changed.scenario.reputation == merged
    assert scenario["reputation"]["options"] == {"a": 1}
    whole = amends.Settings(max_probation=9)
    assert read_inputs(scenario, settings=whole).scenario.reputation == whole


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(amends.InputWarning, match="does not read window") as caught:
        amends.simulate(SHORT, policy="aptos", settings={"window": 12})
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": None}, "a bundled name, a path or a dict"),
        ({"scenario": "heights = 5\n" * 50}, "is no file"),
        ({"scenario": {"heights": 5, 3: 4}}, "has the key 3"),
        ({"scenario": {"heights": 5, "faults": []}}, "did you mean fault"),
        ({"scenario": {"heights": 5, "fault": [{"kind": 3}]}}, "a fault's kind is 3"),
        ({"scenario": {"heights": 5, "network": {"delay": object()}}}, "scenario.network.delay is"),
        ({"scenario": LOOP}, "nested too deeply"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 1.5}, "a whole number"),
        ({"seed": True}, "a whole number"),
        ({"policy": ThreeStrikes(4, amends.Settings())}, "give the class itself"),
        ({"policy": ["aptos"]}, "give a name"),
        ({"policy": ""}, "unknown policy"),
        ({"policy": "caf\udce9:X"}, "not Unicode"),
        ({"policy": "nowhere:Policy"}, "in a folder of sys.path"),
        ({"policy": lambda: None}, "mend the arguments that it takes"),
        ({"settings": ["alpha=3"]}, "give a dict"),
        ({"settings": {"alfa": 3}}, "settings: unknown key 'alfa'; did you mean alpha"),
        ({"settings": {"alpha": float("nan")}}, "give a number from"),
        ({"settings": {"window": 1.5}}, "window"),
        ({"settings": {"options": 3}}, "settings.options is 3"),
        ({"settings": {"options": {"share": 0.5}}}, "options.share is 0.5"),
        ({"settings": {"options.big": 2**70}}, "64 bits"),
        ({"on_progress": True}, "give a function"),
    ],
)
def test_a_wrong_argument_gets_one_line_with_the_fix(monkeypatch, arguments, message):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    with pytest.raises(amends.InputError) as caught:
        amends.simulate(**{"scenario": SHORT, **arguments})
    (line,) = str(caught.value).splitlines()
    assert message in line
    assert ";" in line
    assert "--set" not in line


@pytest.mark.parametrize(
    ("height", "error"),
    [(0, amends.InputError), (2, amends.InputError), (12, amends.UserCodeError)],
)
def test_a_class_that_raises_gets_one_line_that_says_where(height, error):
    def fail_at(now):
        if now == height:
            raise RuntimeError("two\nlines")

    class Brittle(ThreeStrikes):
        def __init__(self, validators, settings):
            super().__init__(validators, settings)
            fail_at(0)

        def observe(self, block):
            fail_at(block.height)

    with pytest.raises(error) as caught:
        amends.simulate({"heights": 20}, policy=Brittle)
    (line,) = str(caught.value).splitlines()
    assert line.endswith(f"mend it at {__file__}, line {fail_at.__code__.co_firstlineno + 2}")
