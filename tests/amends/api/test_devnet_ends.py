"""However a `Devnet` ends, it leaves no process and no folder."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import amends
from examples.three_strikes import ThreeStrikes
from tests.devnet.live.launcher.launchers import ignore_only, wait_for_the_end
from tests.processes import PATIENCE_SECONDS, ROOT, is_alive, wait_until

pytestmark = pytest.mark.processes


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    yield
    wait_until(lambda: not list(tmp_path.iterdir()), "the scratch folder to go")


def node_and_launcher(net):
    node = psutil.Process(net.status()["nodes"][0]["pid"])
    return [node, node.parent()]


@contextmanager
def script(source):
    """Yields it once it has a launcher and a node."""
    with subprocess.Popen(
        [sys.executable, "-c", f"import amends, os, sys\n{source}"],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=ignore_only,
    ) as process:
        try:
            owner = psutil.Process(process.pid)
            wait_until(lambda: len(owner.children(recursive=True)) >= 2, "the node")
            yield process, owner.children(recursive=True)
        finally:
            process.kill()


@pytest.mark.filterwarnings("ignore:faults are on at 1 of 1")
def test_an_exception_stops_it_and_so_does_dropping_it():
    net = amends.Devnet(1)
    with pytest.raises(ZeroDivisionError), net:
        started = node_and_launcher(net.start())
        net.fault("node0", "freeze")
        raise ZeroDivisionError
    assert not any(map(is_alive, started))
    assert repr(net) == "<Devnet: 1 node, restitution, not running>"
    started = node_and_launcher(net.start())
    del net
    assert not any(map(is_alive, started))


def test_ctrl_c_during_the_start_stops_it_while_the_interpreter_lives_on():
    source = """
net = amends.Devnet(1, block_interval="1h")
try:
    net.start()
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""
    with script(source) as (process, started):
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "interrupted\n"
        assert not any(map(is_alive, started))


def test_it_outlives_a_fork_but_not_a_killed_interpreter_whose_fork_lives_on():
    source = """
net = amends.Devnet(1).start()
if (fork := os.fork()) == 0:
    sys.exit()
os.waitpid(fork, 0)
if os.fork():
    print(net.put("key", "value"), flush=True)
sys.stdin.read()
"""
    with script(source) as (process, started):
        assert int(process.stdout.readline()) > 0
        process.kill()
        wait_for_the_end(started)


def test_a_killed_launcher_is_reported():
    with amends.Devnet(1) as net:
        node, launcher = node_and_launcher(net)
        launcher.kill()
        wait_for_the_end([node, launcher])
        with pytest.raises(amends.Failure, match=r"has ended \(it got signal 9\)"):
            net.wait_until(bool, PATIENCE_SECONDS)


def test_a_start_that_fails_says_why():
    caller = os.getpid()

    def homesick(validators, settings):
        assert os.getpid() == caller, "not at home"
        return ThreeStrikes(validators, settings)

    with pytest.raises(amends.InputError, match=r"node0 stopped: .*not at home.*_ends\.py, line"):
        amends.Devnet(1, policy=homesick).start()
