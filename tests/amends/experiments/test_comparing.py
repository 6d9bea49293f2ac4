import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import nbformat
import psutil
import pytest
from nbclient import NotebookClient

from amends.api.comparing import compare
from amends.api.searching import search
from consensus.errors import InputError, UserCodeError
from examples.three_strikes import ThreeStrikes
from node.errors import Failure
from tests.amends.experiments.users import (
    SHORT,
    THREE_STRIKES,
    AtOnce,
    lay_out,
    python,
)
from tests.processes import AMENDS, PATIENCE_SECONDS, amends, is_alive, wait_until

SCRIPT = f"""{THREE_STRIKES}
import json
from amends.api.comparing import compare
print(json.dumps(compare({SHORT}, policies=ThreeStrikes, seeds=2).summary()))
"""


def test_every_executor_gives_the_same_result_and_stays_open(capfd):
    arguments = {"policies": ["aptos", ThreeStrikes], "seeds": 2}
    expected = compare(SHORT, **arguments).summary()
    methods = dict(vars(ThreeStrikes))
    spawn = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with pool:
            assert compare(SHORT, executor=pool, **arguments).summary() == expected
            assert pool.submit(abs, -1).result() == 1
    assert dict(vars(ThreeStrikes)) == methods
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("how", ["file", "stdin"])
def test_a_script_needs_no_guard(tmp_path, how):
    (tmp_path / "script.py").write_text(SCRIPT)
    printed = python("script.py" if how == "file" else "-", input=SCRIPT, cwd=tmp_path)
    namesake = type("ThreeStrikes", (ThreeStrikes,), {"__module__": "__main__"})
    expected = compare(SHORT, policies=namesake, seeds=2, executor=AtOnce())
    assert json.loads(printed) == expected.summary()


@pytest.mark.processes
def test_a_notebook_resumes_after_a_restart_until_a_constant_changes(tmp_path):
    call = f"_ = compare({SHORT}, policies=Mine, seeds=1, out='out', on_reuse=print)"
    cells = [
        f"{THREE_STRIKES}\nfrom amends.api.comparing import compare\nLIMIT = 2",
        "class Mine(ThreeStrikes):\n    def __init__(self, *given):\n"
        "        super().__init__(*given)\n        self.limit = LIMIT",
        call,
    ]

    def printed(sources):
        book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
        NotebookClient(book, timeout=PATIENCE_SECONDS).execute(cwd=tmp_path)
        return [output["text"] for cell in book.cells for output in cell.outputs]

    assert printed(cells) == ["0\n"]
    assert printed(["1 + 1;", *cells, "LIMIT = 3", call]) == ["1\n", "0\n"]


def test_a_sweep_is_a_dict_and_progress_is_told():
    told = []
    entries = compare(
        SHORT,
        sweep={"alpha": [2, 2.1 + 0.2]},
        seeds=1,
        executor=AtOnce(),
        on_progress=lambda *counts: told.append(counts),
    ).summary()["policies"]
    assert [(each["policy"], each["setting"]) for each in entries] == [
        ("adaptive", "alpha=2"),
        ("adaptive", "alpha=2.3"),
    ]
    assert told == [(1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": [1, 2]}, "whole number"),
        ({"seeds": True}, "whole number"),
        ({"policies": []}, "policies is empty"),
        ({"policies": "aptoss"}, "did you mean aptos"),
        ({"policies": {"aptos"}}, "is a set"),
        ({"policies": [7]}, "one of the policies is 7"),
        ({"sweep": {"alpha": 2}}, "one setting with a list"),
        ({"sweep": {"alpha": "23"}}, "one setting with a list"),
        ({"sweep": {"alpha": [2], "beta": [0.6]}}, "one setting with a list"),
        ({"sweep": {"alfa": [2]}}, "did you mean alpha"),
        ({"executor": 4}, "concurrent.futures.Executor"),
        ({"executor": AtOnce(), "cluster": "127.0.0.1:1"}, "leave one out"),
        ({"cluster": ""}, "no address"),
        ({"cluster": "http://127.0.0.1:1"}, "no address"),
        ({"out": 3}, "path of a folder"),
        ({"on_progress": True}, "give a function"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        compare(SHORT, **{"policies": "adaptive", **arguments})


def test_search_reports_the_lowest_failing_seed_and_resumes(tmp_path):
    expected = search(runs=50, colluding=True, executor=AtOnce(), out=tmp_path)
    assert "fork" in expected.failure
    assert (tmp_path / "found.toml").read_text() == expected.scenario
    with ThreadPoolExecutor(4) as pool:
        assert search(runs=50, colluding=True, executor=pool) == expected
    unused = AtOnce()
    assert search(runs=50, colluding=True, executor=unused, out=tmp_path) == expected
    assert unused.submitted == 0


def test_code_that_cannot_be_sent_is_refused_before_any_run():
    class Locked(ThreeStrikes):
        lock = threading.Lock()

    unused = AtOnce()
    with pytest.raises(InputError, match=r"cannot send \S+Locked .* cannot pickle '_thread.lock'"):
        compare(SHORT, policies=["aptos", Locked], executor=unused)
    assert unused.submitted == 0


def test_this_machine_imports_a_module_that_cannot_be_sent_and_never_reuses_it(tmp_path):
    locked = f"{THREE_STRIKES}\nimport threading\nThreeStrikes.lock = threading.Lock()"
    lay_out(tmp_path, {"locked.py": locked, "one.toml": "heights = 1"})
    line = [
        "compare",
        "one.toml",
        "--policies",
        "locked:ThreeStrikes",
        "--seeds",
        1,
        "--out",
        "out",
    ]
    assert [amends(*line, cwd=tmp_path).stderr for _ in range(2)] == ["", ""]


def failing_late(action):
    """The trial run in the caller's process ends at height 10."""

    class Failing(ThreeStrikes):
        def observe(self, block):
            if block.height == 11:
                action()

    return Failing


@pytest.mark.parametrize(
    ("action", "error", "cause"),
    [
        (lambda: 1 / 0, UserCodeError, r"raised ZeroDivisionError.*test_comparing.py, line"),
        (lambda: sys.exit(3), UserCodeError, "raised SystemExit: 3"),
        (lambda: os._exit(1), Failure, "a worker died"),
    ],
)
def test_what_goes_wrong_on_a_worker_is_one_line(action, error, cause, capfd):
    with pytest.raises(error, match=cause) as raised:
        compare(SHORT, policies=failing_late(action), seeds=20)
    assert "\n" not in str(raised.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.processes
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_command(tmp_path, ending):
    line = [*AMENDS, "search", "--runs", "100000", "--out", str(tmp_path)]
    journal = tmp_path / "journal.jsonl"
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as command:
        try:
            wait_until(lambda: journal.exists() and '"key"' in journal.read_text(), "a result")
            workers = psutil.Process(command.pid).children(recursive=True)
            command.send_signal(ending)
            wait_until(lambda: not any(map(is_alive, workers)), "the workers to end")
        finally:
            command.kill()
        assert workers
        assert ending == signal.SIGKILL or command.stderr.read().strip() == ""
