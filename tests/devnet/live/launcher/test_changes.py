"""`add`, `remove` and `[[change]]` on real processes."""

import asyncio
import json
import os
import shutil
import warnings

import pytest

import amends
from consensus.errors import InputError
from devnet.live.control.wishes import Wish
from devnet.live.launcher.launch import claimed, launched
from devnet.live.layout.folder import write_token
from devnet.scenario.blueprint import Blueprint
from node.errors import Failure
from tests.node.test_stored_formats import SECRET, STORED, restore
from tests.processes import ROOT, get, http, wait_for_blocks, wait_until
from tests.processes import amends as run_amends


def files_of(devnet):
    kept = ("devnet.json", "config.toml", "key.json")
    return {path: path.name in kept and path.read_bytes() for path in devnet.path.rglob("*")}


def test_every_command_knows_newcomers_leavers_and_observers(devnet, command, refusal):
    devnet.up("--nodes", 1)

    def ask(line):
        return command(f"{line} --dir {devnet.path}")

    def refused(line, status=2):
        before = files_of(devnet)
        cause = refusal(f"{line} --dir {devnet.path}", status)
        assert files_of(devnet) == before
        return cause

    assert "the last validator" in refused("remove node0")
    assert "eve follows the chain as an observer" in ask("add eve --power 0").out
    joined = json.loads(ask("add carol --power 3 --json").out)
    _, eve, carol = urls = devnet.urls
    assert (joined["power"], joined["url"]) == (3, carol)
    for height, names in ((joined["height"] - 1, 1), (joined["height"], 2)):
        assert len(get(f"{eve}/validators?height={height}")["validators"]) == names
    assert ask("remove node0").err == ""

    for where in (f"--dir {devnet.path}", f"--url {','.join(urls)}"):
        nodes = json.loads(command(f"status --json {where}").out)["nodes"]
        seen = {node["name"]: (node["power"], node["eligible"], node["answers"]) for node in nodes}
        assert seen == {
            "node0": (0, False, True),
            "eve": (0, False, True),
            "carol": (3, True, True),
        }
    assert "eve observer up" in " ".join(ask("status").out.split())
    assert "carol is " in ask("explain carol").out
    assert "node0 has no power" in ask("explain node0").out
    assert "eve is an observer" in refused("explain eve")
    assert ask("logs eve -n 1").out.startswith("eve  ")
    command(f"put colour blue --url {eve}")
    assert ask("get colour").out == "blue\n"

    shutil.copy(devnet.folder.home("eve").key_file, _made(devnet.path / "copy"))
    (_made(devnet.path / "notes") / "mine.txt").touch()
    for line, cause in {
        "add carol": "a validator already, with power 3",
        "add carol --power 3": "nothing to change",
        "add CAROL": "two validators are called",
        "add ../out": "cannot be a name",
        "add copy --power 0": "is another node's",
        "add notes": "will not be replaced",
        f"add big --power {2**60}": "would add up to",
        "add eve --region moon": "only a new node takes a region",
        "remove eve": "an observer already",
        "remove carl": "did you mean carol?",
    }.items():
        assert cause in refused(line)

    ask("partition eve carol,node0")
    wait_until(lambda: get(f"{eve}/status")["peers"] == [], "the cut")
    ask("heal eve")
    wait_for_blocks(urls)
    assert "chain may stall" in ask("fault carol crash").err
    assert "no validator answers" in refused("add dave", status=1)
    ask("heal")

    assert ask("fault node0 crash").err == ""
    assert "is an observer, and is down" in ask("add node0 --power 0").out
    assert "hold 60.0% of the power" in ask("add node0 --power 2").err
    assert "no change can be approved" in refused("add dave", status=1)
    ask("heal")
    wait_for_blocks(urls)
    assert "sound" in command(f"verify --home {devnet.path / 'eve'}").out


def _made(folder):
    folder.mkdir()
    return folder


async def test_an_add_that_is_cut_short_at_any_step_can_be_asked_again(devnet, monkeypatch):
    def full_disk(*_):
        raise Failure("the disk is full")

    async def cut_short_once(condition):
        adding = asyncio.create_task(live.changer.change(Wish("carol")))
        while not await condition():
            assert not adding.done()
        adding.cancel()

    async def has_a_process():
        await asyncio.sleep(0.01)
        return live.supervisor.pid("carol")

    async def is_approved():
        return (await asyncio.to_thread(get, f"{devnet.urls[0]}/validators"))["coming"]

    with claimed(devnet.folder, Blueprint(nodes=1, block_interval="700ms")):
        async with launched(devnet.folder) as live:
            await live.first_block()
            with monkeypatch.context() as patches, pytest.raises(Failure, match="disk"):
                patches.setattr("devnet.live.layout.folder.write_manifest", full_disk)
                await live.changer.change(Wish("carol"))
            key = devnet.folder.home("carol").key().public.hex()
            await cut_short_once(has_a_process)
        async with launched(devnet.folder) as live:
            await live.first_block()
            assert [node.power for node in live.observer.nodes] == [1, 0]
            await cut_short_once(is_approved)
            changed = await live.changer.change(Wish("carol"))
            answer = get(f"{changed.url}/validators?height={changed.height}")
            assert answer["validators"][1] == {"name": "carol", "public_key": key, "power": 1}


def test_a_chain_of_version_1_refuses_a_change_and_takes_an_observer(devnet, command, refusal):
    shutil.copytree(STORED / "devnet", devnet.path)
    write_token(devnet.folder.token_file)
    restore(devnet.folder.home("node0"), SECRET)
    devnet.up()
    before = files_of(devnet)
    assert "version 1 keeps its validators" in refusal(f"add carol --dir {devnet.path}")
    assert files_of(devnet) == before
    command(f"add carol --power 0 --dir {devnet.path}")
    stored = json.loads((devnet.path / "devnet.json").read_text())
    assert (stored["version"], devnet.folder.manifest().version) == (2, 1)
    devnet("down")
    devnet.up()
    wait_for_blocks(devnet.urls)
    assert devnet.overview()["policy"] == "adaptive"


@pytest.mark.processes
def test_in_python_a_warning_comes_before_the_change_and_a_newcomer_has_a_region():
    network = {"latency": {"near": {"near": 2, "far": 40}}, "regions": {"near": 9, "far": 0}}
    scenario = {"version": 2, "network": network, "validator": [{"name": "ann"}]}
    with amends.Devnet(scenario=scenario, block_interval="50ms", topology="line") as net:
        for arguments, cause in (((7,), "give text"), (("bob", 1.5), "a whole number")):
            with pytest.raises(InputError, match=cause):
                net.add(*arguments)
        with pytest.raises(InputError, match="did you mean far"):
            net.add("bob", region="fra")
        assert net.add("bob", 0, region="far") is None
        height = net.add("carol", 5)  # its only link is to the observer
        assert net.explain("carol", height)["power"] == 5
        assert [node["region"] for node in net.status()["nodes"]] == ["near", "far", "near"]
        with pytest.raises(TimeoutError, match=r"bob \(up, at \d+, observer\)"):
            net.wait_until(lambda _: False, timeout=0)
        assert net.remove("ann") > height
        net.fault("ann", "crash")
        with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="will halt"):
            net.add("ann", 9)
        net.put("still", "running")
        assert http(f"{net.urls['carol']}/validators")[1]["proposed"] == []
    assert net.logs("carol")


def test_a_run_has_its_changes_at_their_heights(devnet, tmp_path):
    (scenario := tmp_path / "changes.toml").write_text(
        'version = 2\nnodes = 2\nheights = 45\nblock_interval = "150ms"\n'
        'change = [{ at = 20, validator = "carol", power = 3 }, '
        '{ at = 30, validator = "node0", power = 0 }]\n'
        'fault = [{ kind = "crash", nodes = ["node0"], from = 35 }]\n'
    )
    out = tmp_path / "out"
    real = json.loads(devnet("run", scenario, "--json", "--out", out).stdout)
    simulated = json.loads(run_amends("sim", scenario, "--json").stdout)
    assert real["changes"] == simulated["changes"]
    assert [each["height"] for each in real["changes"]] == [20, 30]
    assert real["validators"][2]["blocks"] > 0
    assert "carol" in (out / "reputation.csv").read_text()


def test_up_says_that_it_leaves_a_scenarios_changes_out():
    with pytest.warns(UserWarning, match="leaves out the heights, the changes of validators"):
        amends.Devnet(scenario={"heights": 9, "change": [{"at": 9, "validator": "a", "power": 1}]})


def test_a_policy_that_takes_no_changes_says_so_and_goes_on(devnet, tmp_path):
    (tmp_path / "fixed.py").write_text(
        "from consensus.reputation.policies import RoundRobinPolicy\n"
        "class Policy:\n"
        "    def __init__(self, *arguments):\n"
        "        self._own = RoundRobinPolicy(*arguments)\n"
        "    def __getattr__(self, name):\n"
        "        return getattr(self._own, name.replace('change_powers', 'lacking'))\n"
    )
    (tmp_path / "join.toml").write_text(
        'nodes = 1\nheights = 12\nblock_interval = "50ms"\npolicy = "fixed:Policy"\n'
        'change = [{ at = 5, validator = "carol", power = 1 }]\n'
    )
    here = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(ROOT)}}
    run = devnet("run", "join.toml", "--json", **here)
    assert "has no method change_powers" in run.stderr
    assert [each["height"] for each in json.loads(run.stdout)["changes"]] == [None]
    devnet("up", "--detach", **here)
    assert "has no method change_powers" in devnet("add", "carol", status=2).stderr
    wait_for_blocks(devnet.urls)
