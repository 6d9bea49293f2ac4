"""A user's adversary on real processes."""

import json

import pytest

import amends
from tests.processes import amends as command
from tests.processes import error_of, get, height_of, wait_for_blocks, wait_until

EXAMPLE = "examples.opportunist:Opportunist"
MINE = """\
from amends import NIL, PREVOTE, Adversary, Vote

class Mine(Adversary):
    def on_round(self, me):
        {}
"""


def test_the_example_in_its_scenario():
    summary = json.loads(command("sim", "examples/opportunist.toml", "--json").stdout)
    skips = [each["missed_turns"] for each in summary["validators"]]
    assert skips[:5] == [0] * 5
    assert min(skips[5:]) >= 2
    assert summary["seconds"] > 300 * 0.25 + 1.5 * sum(skips) + 0.6 * 20


def test_the_example_injected_into_a_devnet_and_healed(devnet):
    devnet.up("--policy", "round-robin")
    url = devnet.urls[0]
    assert "did you mean rest" in error_of(
        "fault", "node3", EXAMPLE, "--set", "rset=1", "--dir", devnet.path
    )
    devnet("fault", "node3", EXAMPLE, "--set", "rest=1")
    assert devnet.overview()["nodes"][3]["faults"] == [EXAMPLE]

    def wait_for_reason(words):
        history = f"{url}/reputation/node3?from={height_of(url) + 1}"
        wait_until(lambda: any(words in row["reason"] for row in get(history)["history"]), words)

    wait_for_reason("missed its turn")
    devnet("heal")
    wait_until(lambda: get(f"{url}/blocks/{height_of(url)}")["proposer"] == "node3", "its block")


def test_one_that_overreaches_stops_its_node_and_is_read_anew_once_mended(devnet, tmp_path):
    source = tmp_path / "mine.py"
    source.write_text(MINE.format("me.sign(Vote(PREVOTE, me.height, 0, NIL, 0))"))
    devnet("up", "--detach", "--block-interval", "100ms", cwd=tmp_path)
    devnet.processes()
    devnet("fault", "node3", "mine:Mine")
    line = f"tried to sign for node0, which it does not control; mend it at {source}, line 5"
    wait_until(lambda: line in str(devnet.overview()["events"]), "the news")
    assert line in devnet("logs", "node3").stdout
    for number in (1, 22):
        devnet("heal")
        source.write_text(MINE.format(f"open('sign{number}', 'w').close()"))
        devnet("fault", "node3", "mine:Mine")
        wait_until((tmp_path / f"sign{number}").exists, "the mended code")
    wait_for_blocks(devnet.urls)


@pytest.mark.processes
@pytest.mark.parametrize("verb", ["sim", "run"])
def test_one_that_raises_ends_a_run_with_one_line(tmp_path, verb):
    (tmp_path / "mine.py").write_text(MINE.format("1 // (me.height < 3)"))
    scenario = 'heights = 500\n[[fault]]\nkind = "mine:Mine"\nnodes = ["node3"]'
    (tmp_path / "s.toml").write_text(scenario)
    line = error_of(verb, "s.toml", status=1, cwd=tmp_path)
    assert "on_round of mine:Mine on node3 at height" in line
    assert "raised ZeroDivisionError" in line
    assert line.endswith("mine.py, line 5")


@pytest.mark.processes
def test_a_class_reaches_a_python_devnet_whose_nodes_know_their_team():
    class Tell(amends.Adversary):
        def __init__(self, word: str):
            self.word = word.encode()

        def on_block(self, me, block):
            team = "".join(map(str, sorted(me.team))).encode()
            return amends.replace(block, transactions=(self.word + b"\0%d=" % me.height + team,))

    with amends.Devnet(block_interval="50ms") as net:
        with pytest.warns(amends.InputWarning, match="2 of 4 nodes"):
            net.fault(["node2", "node3"], Tell, word="team")
        net.wait_until(lambda status: net.get("team") == "23")


@pytest.mark.processes
def test_the_four_attacks_run_on_real_processes_and_the_chain_goes_on():
    with amends.Devnet(policy="round-robin", block_interval="50ms") as net:
        for kind in ("stall-sync", "hidden-lock", "nil-timing", "starve-next"):
            net.fault("node1", kind)
            wait_for_blocks([*net.urls.values()], 6)
            net.heal()
        assert net.wait_until(lambda status: True)["agreement"]
