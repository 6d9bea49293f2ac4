"""A real Dask scheduler and its workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from amends.api.comparing import compare
from amends.api.searching import search
from amends.experiments import cluster
from amends.experiments.runner import open_runner
from consensus.errors import InputError
from examples.three_strikes import ThreeStrikes
from node.errors import Failure
from tests.amends.experiments.users import SHORT, THREE_STRIKES, AtOnce, lay_out, reports_in
from tests.processes import amends, error_of, wait_until

pytestmark = pytest.mark.processes

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **environment):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self.folder,
                env={**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self.folder), **environment},
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def add_workers(self, count=1, **environment):
        before = self.client.nthreads().keys()
        line = ["worker", self.address, "--nthreads", "1", "--no-nanny"]
        workers = [self.start(*line, **environment) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads().keys() - before) == count, "the workers")
        return workers


@contextmanager
def running_dask(folder):
    dask, file = Dask(folder), folder / "scheduler.json"
    try:
        dask.scheduler = dask.start(
            *("scheduler", "--port", "0", "--scheduler-file", str(file)),
            DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1",
        )
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
        dask.address = json.loads(file.read_text())["address"]
        with Client(dask.address, set_as_default=False) as dask.client:
            yield dask
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path_factory):
    with running_dask(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


def test_two_workers_give_the_local_result_also_when_one_is_killed(dask, tmp_path, capfd):
    victim, _ = dask.add_workers(2)
    line = ["compare", "enemy.toml", "--policies", "aptos,mine:Strict", "--seeds", 3, "--out"]
    amends(*line, "local", cwd=lay_out(tmp_path))
    assert amends(*line, "remote", "--cluster", dask.address, cwd=tmp_path).stderr == ""
    assert reports_in(tmp_path / "remote") == reports_in(tmp_path / "local")
    assert json.loads(reports_in(tmp_path / "remote")["summary.json"])["policies"][0][
        "wasted_rounds"
    ]

    found = search(runs=40, colluding=True, cluster=dask.address)
    assert found.failure
    for executor in (AtOnce(), dask.client.get_executor()):
        assert found == search(runs=40, colluding=True, executor=executor)

    arguments = {"policies": ["aptos", ThreeStrikes], "seeds": 12}
    expected = compare(SHORT, executor=AtOnce(), **arguments).summary()
    assert compare(SHORT, executor=dask.client.get_executor(), **arguments).summary() == expected

    growing = {**SHORT, "change": [{"at": 6, "validator": "new", "power": 1}]}
    local, remote = (
        compare(growing, executor=each, policies="aptos", seeds=1).summary()
        for each in (AtOnce(), dask.client.get_executor())
    )
    assert local == remote != compare(SHORT, executor=AtOnce(), policies="aptos", seeds=1).summary()

    def kill_midway(done, total):
        if done == 4:
            victim.kill()

    survived = compare(SHORT, cluster=dask.address, on_progress=kill_midway, **arguments)
    assert survived.summary() == expected
    assert len(dask.client.nthreads()) == 1
    assert capfd.readouterr() == ("", "")


def test_a_worker_that_lacks_a_library_or_has_another_release_is_named(dask, tmp_path):
    def refusal():
        line = ["compare", "paper", "--policies", "mine:ThreeStrikes", "--cluster", dask.address]
        return error_of(*line, cwd=tmp_path / "site-packages")

    dask.add_workers()
    lay_out(tmp_path, {"site-packages/mine.py": THREE_STRIKES})
    assert "a worker cannot load your code: ModuleNotFoundError" in refusal()

    other = {"amends/experiments/release.py": "def release(): return '0.1.0+other'"}
    lay_out(tmp_path / "other", {**other, "amends/__init__.py": ""})
    with open_runner(cluster=dask.address) as runner:
        dask.add_workers(PYTHONPATH=str(tmp_path / "other"))  # after the roll call
        with pytest.raises(InputError, match=r"has Amends 0.1.0\+other under"):
            list(runner.map(time.sleep, [(0.01,)] * 1000, type(None)))
    assert "has Amends 0.1.0+other under" in refusal()


def test_losing_the_workers_or_the_scheduler_loses_no_result(dask, tmp_path, monkeypatch, capfd):
    def run(victim=None):
        return compare(
            SHORT,
            policies="aptos",
            seeds=40,
            cluster=dask.address,
            out=tmp_path,
            on_progress=lambda done, total: victim and done >= goal and victim.kill(),
        )

    def stored():
        return len((tmp_path / "journal.jsonl").read_text().splitlines()) - 1

    monkeypatch.setattr(cluster, "NO_WORKERS_SECONDS", 0)
    with pytest.raises(Failure, match="no workers"):
        run()
    with pytest.raises(Failure, match="no workers"):
        search(runs=1, executor=dask.client.get_executor())
    goal = 2
    with pytest.raises(Failure, match="no workers"):
        run(*dask.add_workers())
    assert stored() >= goal

    dask.add_workers(2)
    monkeypatch.undo()
    with open_runner(cluster=dask.address) as runner, pytest.raises(Failure, match="worker died"):
        next(runner.map(os._exit, [(1,)], int))

    dask.add_workers()
    dask.client.close()
    goal = stored() + 2
    with pytest.raises(Failure, match="no longer answers"):
        run(dask.scheduler)
    assert stored() >= goal
    assert capfd.readouterr() == ("", "")
    rest, missing = AtOnce(), 40 - stored()
    compare(SHORT, policies="aptos", seeds=40, executor=rest, out=tmp_path)
    assert rest.submitted == missing


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_that_does_not_answer(listens, monkeypatch, refusal):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refusal(f"search --cluster {address}")


def test_a_missing_extra(monkeypatch, refusal):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install 'amends[cluster]'" in refusal("search --cluster 127.0.0.1:1")
