"""What a `Devnet` does while it runs."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

import amends
from amends.api.handover import Handover
from amends.inputs import OwnCode
from consensus.user_code import load_factory, providing
from devnet.live.control.shipped import ShippedCode
from examples.three_strikes import ThreeStrikes
from tests import processes
from tests.amends.api.global_state import global_state
from tests.processes import PATIENCE_SECONDS, http

QUICK = {"block_interval": "50ms"}


def wait(net, predicate):
    return net.wait_until(predicate, PATIENCE_SECONDS)


@pytest.mark.processes
async def test_local_classes_reach_the_nodes_even_after_a_restart_beside_a_running_loop():
    label = "from a closure"

    class Labelled(ThreeStrikes):
        def standings(self):
            return [
                amends.Standing(each.weight, each.eligible, label) for each in super().standings()
            ]

    class Shouting(amends.Application):
        def check(self, transaction):
            return None if transaction.isalpha() else "letters only"

        def apply(self, transactions, state):
            for transaction in transactions:
                state.set(transaction, transaction.upper())

    before = global_state()
    with amends.Devnet(policy=Labelled, app=Shouting, **QUICK) as net:
        assert {node["label"] for node in net.status()["nodes"]} == {label}
        net.fault("node3", "crash")
        wait(net, lambda status: not status["nodes"][3]["eligible"])
        height = net.send("hello")
        assert (net.get("hello"), net.get(b"hello"), net.get("other")) == ("HELLO", b"HELLO", None)
        with pytest.raises(amends.InputError, match="letters only"):
            net.send(b"1")
        assert net.explain("node3")["good_heights_needed"]  # a request that loads the policy
        net.heal("node3")
        wait(net, lambda status: status["nodes"][3]["height"] > height)
        assert http(f"{net.urls['node3']}/kv/hello")[1]["value"] == "HELLO"

        net.partition(["node0", "node1"], {"node2", "node3"})
        with pytest.raises(
            TimeoutError, match=r"last seen: height \d+.*node0.*partition"
        ) as caught:
            net.wait_until(lambda status: False, timeout=0)
        assert isinstance(caught.value, amends.Failure)
        net.heal()
        net.fault(["node1", "node2"], "slow", timedelta(seconds=1), delay="10ms")
        assert wait(net, lambda status: not status["nodes"][1]["faults"])["agreement"]
        assert global_state() == before
    assert global_state() == before


@pytest.mark.processes
def test_two_run_at_once_off_the_main_thread_on_modules_that_only_the_caller_finds(
    tmp_path, monkeypatch
):
    source = "import threading\nfrom node.applications import KeyValueStore\n"
    source += "LOCK = threading.Lock()\nclass App(KeyValueStore):\n    lock = LOCK\n"
    (tmp_path / "only_here.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    first, second = (amends.Devnet(1, app="only_here:App", **QUICK) for _ in range(2))

    def write(net, value):
        assert net.start().put("key", value) > 0

    try:
        with ThreadPoolExecutor() as pool:
            list(pool.map(write, (first, second), ("é=1", b"\xff")))
        assert (first.get("key"), second.get(b"key")) == ("é=1", b"\xff")
        printed = processes.amends("status", "--json", "--dir", first.directory).stdout
        theirs, ours = json.loads(printed), first.status()
        assert (list(ours), list(ours["nodes"][0])) == (list(theirs), list(theirs["nodes"][0]))
        assert first.directory.stat().st_mode & 0o077 == 0
        assert first.dashboard == theirs["dashboard"]
        for call, message in (
            (lambda: first.fault("node0", "crsh"), "^fault: .*did you mean crash"),
            (lambda: first.fault("node7", "crash"), "no node 'node7'"),
            (lambda: first.fault(0, "crash"), "name a node"),
            (lambda: first.fault("node0", "crash", 5), "such as 250ms"),
            (lambda: first.fault("node0", "slow", dealy="1s"), "did you mean delay"),
            (lambda: first.fault("node0", "partition"), "its own method"),
            (lambda: first.partition("node0"), "two or more groups"),
            (lambda: first.heal(0), "no node 0"),
            (lambda: first.put("key", 1), "text or bytes"),
            (lambda: first.explain("node0", -1), "a whole number"),
            (lambda: first.wait_until(True), "give a function"),
            (lambda: first.wait_until(bool, "5s"), "number of seconds"),
        ):
            with pytest.raises(amends.InputError, match=message):
                call()
    finally:
        first.stop(), second.stop()


@pytest.mark.processes
@pytest.mark.filterwarnings("ignore:faults are on at 1 of 1")
def test_a_node_that_dies_is_reported_at_once_with_its_cause():
    class Brittle(ThreeStrikes):
        def observe(self, block):
            if block.height == 20:
                raise KeyError("boom")

    with amends.Devnet(1, policy=Brittle, **QUICK) as net:
        with pytest.raises(amends.Failure, match=r"node0 stopped: .*boom.*test_devnet\.py, line"):
            wait(net, lambda status: status["height"] > 20)
        with pytest.raises(amends.Failure, match=r"Devnet\.heal\(\)"):
            net.get("key")
        net.fault("node0", "crash")
        with pytest.raises(TimeoutError, match=r"node0 \(down"):
            net.wait_until(lambda status: False, timeout=0)
    assert "boom" in net.logs("node0")[-1]


@pytest.mark.processes
def test_a_node_of_a_stored_devnet_is_given_no_code_to_unpickle(devnet):
    devnet.up("--nodes", 1)
    assert devnet.processes()["node0"].cmdline()[-1].endswith("token")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": 0}, "nodes"),
        ({"policy": "nope"}, "unknown policy"),
        ({"app": ThreeStrikes}, "failed to start"),
        ({"block_interval": 100}, "such as 250ms"),
        ({"timeouts": {"propse": "1s"}}, "did you mean propose"),
        ({"topology": "star"}, "unknown value"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_starts(arguments, message):
    with pytest.raises(amends.InputError, match=message):
        amends.Devnet(**arguments)


def test_one_that_was_not_started_says_how_to():
    with pytest.raises(amends.InputError, match=r"with block, or call start\(\)"):
        amends.Devnet().status()


def test_code_that_comes_later_is_found_by_a_process_that_has_looked_before(tmp_path, monkeypatch):
    code = OwnCode()
    handover, shipped = Handover(code, tmp_path / "code"), ShippedCode(tmp_path / "code")
    assert dict(shipped) == {}
    (tmp_path / "came_late.py").write_text("def make():\n    return 'module'")
    monkeypatch.syspath_prepend(tmp_path)
    references = [
        code.reference(lambda: "first"),
        code.reference(lambda: "again"),
        "came_late:make",
    ]
    for reference, expected in zip(references, ["first", "again", "module"], strict=True):
        handover.send(reference)
        assert shipped[reference]() == expected
    with providing(shipped):
        assert load_factory("came_late:make") is not sys.modules["came_late"].make


def test_code_that_cannot_be_pickled_is_refused_in_one_line():
    class Holding(ThreeStrikes):
        held = (each for each in ())

    with pytest.raises(amends.InputError, match=r"cannot send .*Holding"):
        amends.Devnet(policy=Holding).start()
