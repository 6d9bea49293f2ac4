import gc
import os
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count, islice, repeat

import pytest

from amends.experiments.runner import WINDOWS_AHEAD, Runner, open_runner
from amends.experiments.workers import Workers, on_this_machine
from node.errors import Failure
from tests.amends.experiments.users import AtOnce, python
from tests.processes import ROOT


class Backwards(Workers):
    """Finishes the newest job first, and the oldest only when no other is left."""

    def __init__(self, window):
        super().__init__(None, window)
        self._submitted_before = None
        self.waiting, self.most_waiting, self.submitted = [], 0, 0

    def submit(self, call):
        self.waiting.append((future := Future(), call))
        self.most_waiting = max(self.most_waiting, len(self.waiting))
        self.submitted += 1
        return future

    def watch(self):
        is_stuck = self.submitted == self._submitted_before
        self._submitted_before = self.submitted
        if self.waiting and (is_stuck or len(self.waiting) == self.window):
            future, call = self.waiting.pop()
            future.set_result(call())


def test_results_keep_the_order_of_endless_jobs_and_the_window_holds():
    workers = Backwards(window=3)
    results = Runner(workers, None, {}).map(abs, zip(count(0, -1)), int)
    assert next(results) == ((0,), 0)
    assert (workers.most_waiting, workers.submitted) == (3, 3 * WINDOWS_AHEAD)
    assert [result for _, result in islice(results, 99)] == list(range(1, 100))
    results.close()
    assert all(future.cancelled() for future, _ in workers.waiting)


def test_an_error_waits_for_its_turn():
    jobs = [("1",), ("first",), ("second",)]
    results = Runner(Backwards(window=3), None, {}).map(int, jobs, int)
    assert next(results) == (("1",), 1)
    with pytest.raises(Failure, match="first"):
        next(results)


def test_a_worker_that_has_grown_is_replaced_without_a_word(monkeypatch, recwarn):
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "-1e9")  # any worker is then too large
    with on_this_machine(1) as workers:
        pids = (pid for _, pid in Runner(workers, None, {}).map(os.getpid, repeat(()), int))
        first = next(pids)
        assert any(pid != first for pid in islice(pids, 1_000_000))
    assert not recwarn


def test_an_executor_that_is_shut_down_gets_one_line():
    (pool := ThreadPoolExecutor()).shutdown()
    with open_runner(executor=pool) as runner, pytest.raises(Failure, match="after shutdown"):
        next(runner.map(abs, [(1,)], int))


def test_memory_does_not_grow_with_the_jobs_whether_new_or_reused(tmp_path):
    def held_at_the_last(jobs):
        """How many objects Python holds, and how many results were reused."""
        with open_runner(executor=AtOnce(), out=tmp_path / str(jobs)) as runner:
            results = runner.map(str, zip(range(jobs)), str)
            assert next(islice(results, jobs - 1, None))[1] == str(jobs - 1)
            gc.collect()
            return sys.getallocatedblocks(), runner.reused

    few, _ = held_at_the_last(1000)
    for expected_reuse in (0, 5000):
        many, reused = held_at_the_last(5000)
        assert reused == expected_reuse
        assert many - few < 1000  # one object for each job would make 4,000


@pytest.mark.processes
def test_the_study_runs_and_resumes(tmp_path):
    line = ["-m", "studies.policies", tmp_path, "--nodes=4", "--heights=110", "--seeds=2"]
    table = python(*line, cwd=ROOT).partition("| Validators")[2]
    journal = (tmp_path / "journal.jsonl").read_bytes()
    assert "| 4 | `aptos` |" in table
    assert python(*line, cwd=ROOT).endswith(table)
    assert (tmp_path / "journal.jsonl").read_bytes() == journal


@pytest.mark.processes
def test_the_study_of_worst_cases_attacks_what_it_has_tuned(tmp_path):
    small = ["--heights=60", "--seeds=1", "--trials=2", "--policy=aptos-latency"]
    line = ["-m", "studies.worst_cases"]
    assert "frontier:" in python(*line, "tune", tmp_path, *small, cwd=ROOT)
    assert (tmp_path / "frontier.png").exists()
    tuned = ["--tuned", tmp_path / "tuned.toml", "--nodes=4", "--full-seeds=0"]
    rows = python(*line, "attack", tmp_path, *small, *tuned, cwd=ROOT)
    assert "4 | aptos-latency | default | fast | slow" in rows


@pytest.mark.processes
def test_the_study_of_worst_cases_confirms_a_strong_baseline_on_the_full_simulator(tmp_path):
    small = ["--heights=200", "--seeds=1", "--trials=2", "--nodes=4", "--version=harsh"]
    rows = python("-m", "studies.worst_cases", "attack", tmp_path, *small, cwd=ROOT)
    assert "4 | aptos-latency | harsh | full | slow" in rows
