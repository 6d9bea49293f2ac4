"""What the launcher and the commands wait for, and what they say when it does not come."""

import fcntl
import resource
import signal
from types import SimpleNamespace

import psutil
import pytest

from devnet.faults.fault import Fault
from devnet.live.control.director import Director
from devnet.live.launcher import live_run
from devnet.live.launcher.launch import claimed, launched
from devnet.live.layout.folder import Folder
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.requests import Refused, request
from devnet.scenario.blueprint import Blueprint, Timeouts
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate
from node.errors import Failure
from tests.chains import Forge
from tests.devnet.live.launcher.launchers import started, wait_for_nodes
from tests.processes import PATIENCE_SECONDS, error_of


async def test_a_fault_or_healing_that_a_node_does_not_take_up_is_no_success(devnet, monkeypatch):
    with claimed(devnet.folder, Blueprint(nodes=1, block_interval="50ms")):
        async with launched(devnet.folder) as live:
            await live.first_block()
            await live.director.inject(Fault(kind="mute", nodes=("node0",)))
            monkeypatch.setattr("devnet.live.control.director._OBEDIENCE_SECONDS", -60)
            node = psutil.Process(live.supervisor.pid("node0"))
            node.suspend()
            with pytest.raises(Failure, match="node0 did not comply"):
                await live.director.heal(None)
            with pytest.raises(Refused, match="withhold of node0 is ordered, but node0 did not"):
                await request(
                    live.observer.session,
                    f"{devnet.dashboard}/api/fault",
                    dict,
                    body={"kind": "withhold", "nodes": ["node0"]},
                    token=devnet.folder.token(),
                    seconds=PATIENCE_SECONDS,
                )
            node.resume()


def test_with_its_node_crashed_get_points_to_heal_which_tells_of_a_failed_restart(devnet):
    devnet.up("--nodes", 1)
    devnet.command("fault", kind="crash", nodes=["node0"])
    assert f"amends heal --dir {devnet.path}" in devnet("get", "a", status=1).stderr
    devnet.folder.home("node0").key_file.write_text("junk")
    assert "key.json is not valid JSON" in devnet("heal", status=2).stderr


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGTERM, "told to stop"), (signal.SIGKILL, "got signal 9")]
)
def test_a_detached_start_that_is_cut_short_says_by_what(devnet, number, cause):
    slow = ("--nodes", 1, "--block-interval", "1h")
    with started("up", "--detach", *slow, "--dir", devnet.path) as command:
        (node,) = wait_for_nodes(devnet)
        node.parent().send_signal(number)
        assert command.wait(PATIENCE_SECONDS) == 1
        assert cause in command.stderr.read()


def test_one_who_only_looks_at_the_lock_is_not_taken_for_a_launcher(tmp_path):
    folder = Folder(tmp_path)
    folder.lock().close()
    with (tmp_path / "launcher.lock").open() as look:
        fcntl.flock(look, fcntl.LOCK_SH)
        assert not folder.is_running()
    with folder.lock():
        assert folder.is_running()


def test_too_few_descriptors_for_the_ports_are_named(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))

    assert "ulimit -n" in error_of("init", "--nodes", 40, "--dir", tmp_path, preexec_fn=limit)


FAR_APART = Network(latency={"here": {"there": 6000}}, regions={"here": 1, "there": 1})


@pytest.mark.parametrize(
    ("network", "timeouts"),
    [
        (Network(delay="5s"), Timeouts()),
        (Network(delay="1m"), Timeouts(propose="2m", increment="1m")),
        (FAR_APART, Timeouts()),
    ],
)
def test_a_live_run_waits_as_long_as_a_block_takes_over_slow_links(network, timeouts):
    scenario = Scenario(heights=1, network=network, timeouts=timeouts)
    genesis = scenario.genesis([key.public for key in Forge().keys], 0)
    observer = Observer(genesis, [None] * 4, session=None)
    devnet = SimpleNamespace(observer=observer, director=Director(observer, scenario, "", None))
    run = simulate(scenario, seed=1)
    assert run.failure is None
    assert live_run._patience_ms(devnet) > 1000 * run.seconds
