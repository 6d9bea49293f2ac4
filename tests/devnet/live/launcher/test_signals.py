"""A signal that was ignored stays ignored, and the nodes end with their launcher all the same."""

import re
import signal
import sys
from pathlib import Path

import psutil
import pytest

from node.applications import KeyValueStore
from tests.devnet.live.launcher.launchers import freeze, started, wait_for_nodes, wait_for_the_end
from tests.processes import PATIENCE_SECONDS, http, wait_for_blocks, wait_until

IGNORED = (signal.SIGHUP, signal.SIGTERM)
QUICK = ("--block-interval", "50ms")

# Adopts orphans within their own session, as the first process of a container does.
ADOPTER = """
import ctypes, signal, subprocess, sys
ctypes.CDLL(None).prctl(36, ctypes.c_ulong(1))  # PR_SET_CHILD_SUBREAPER
subprocess.run(sys.argv[1:])
signal.pause()
"""


def ignores(process, number):
    mask = re.search(r"SigIgn:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    return bool(int(mask, 16) >> (number - 1) & 1)


def test_ignored_signals_stay_ignored_and_the_launcher_still_stops_its_nodes(devnet):
    with started("up", "--nodes", 1, *QUICK, "--dir", devnet.path, ignoring=IGNORED) as launcher:
        wait_for_nodes(devnet)
        for number in IGNORED:
            launcher.send_signal(number)
        with started("dashboard", "--url", devnet.urls[0], ignoring=IGNORED) as dashboard:
            sockets = psutil.Process(dashboard.pid).net_connections
            wait_until(lambda: any(each.status == "LISTEN" for each in sockets()), "the dashboard")
            assert all(ignores(dashboard, number) for number in IGNORED)
        wait_for_blocks(devnet.urls)
        devnet.command("stop")
        assert launcher.wait(PATIENCE_SECONDS) == 0
    assert not list(devnet.path.rglob("*-wal"))  # as a node that had to be killed would leave


def test_a_frozen_node_ends_with_a_killed_launcher_whoever_adopts_it(devnet):
    adopter = (sys.executable, "-c", ADOPTER)
    with started("up", "--nodes", 1, "--dir", devnet.path, ignoring=IGNORED, through=adopter):
        (node,) = wait_for_nodes(devnet)
        freeze(devnet, "node0")
        node.parent().kill()
        wait_for_the_end([node])


class Hanging(KeyValueStore):
    def apply(self, transactions, state):
        while transactions:
            Path(transactions[0].partition(b"=")[2].decode()).touch()
            signal.pause()


def test_a_node_whose_application_hangs_ends_with_a_killed_launcher(devnet, tmp_path):
    devnet.up("--nodes", 1, "--app", f"{__name__}:Hanging")
    (node,), sign = devnet.processes().values(), tmp_path / "hangs"
    http(f"{devnet.urls[0]}/tx", f"touch={sign}")
    wait_until(sign.exists, "the application to hang")
    node.parent().kill()
    wait_for_the_end([node])


def test_ctrl_c_ends_a_detached_start_that_ignores_sigterm(devnet):
    slow = ("--nodes", 1, "--block-interval", "1h", "--dir", devnet.path)
    with started("up", "--detach", *slow, ignoring=IGNORED) as command:
        (node,) = wait_for_nodes(devnet)
        launcher = node.parent()
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE_SECONDS) == 130
        wait_for_the_end([node, launcher])


@pytest.mark.parametrize("role", [("validator", "node0"), ("dashboard", "{}", "--port", "1")])
def test_a_container_leaves_sigterm_ignored(command, monkeypatch, tmp_path, role):
    monkeypatch.setattr("amends.cli.commands.container._HOME", tmp_path)
    monkeypatch.setattr("amends.cli.commands.container._SHARED", tmp_path)
    monkeypatch.setattr("amends.cli.commands.container.log_to", lambda path: None)
    monkeypatch.setattr("devnet.live.containers.services._SETUP_SECONDS", 0)
    usual = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        command(" ".join(["container", *role]), status=1)
    finally:
        assert signal.signal(signal.SIGTERM, usual) == signal.SIG_IGN
