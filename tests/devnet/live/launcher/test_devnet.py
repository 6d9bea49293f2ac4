"""The main job, by the command line, on real processes."""

import csv
import json
import os
import pty
import signal
import socket
import stat
import subprocess
from contextlib import suppress

import pytest

from tests.devnet.live.launcher.launchers import freeze, ignore_only
from tests.processes import (
    AMENDS,
    PATIENCE_SECONDS,
    Devnet,
    amends,
    assert_agreement,
    error_of,
    evidence_on_chain,
    get,
    height_of,
    http,
    is_alive,
    standing,
    wait_for_blocks,
    wait_until,
)


def wait_for_standing(url, name, eligible):
    wait_until(
        lambda: standing(url, name).get("eligible") is eligible, f"{name} eligible={eligible}"
    )


def test_a_crashed_validator_goes_out_and_returns_and_the_chain_resumes_after_down(devnet):
    devnet.up()
    for value in ("red", "blue", "red"):
        devnet("put", "colour", value)
    devnet("fault", "node3", "crash")
    wait_for_standing(devnet.urls[0], "node3", eligible=False)
    node3 = json.loads(devnet("status", "--json").stdout)["nodes"][3]
    assert (node3["running"], node3["pid"], node3["faults"]) == (False, None, ["crash"])
    account = devnet("explain", "node3").stdout
    assert all(part in account for part in ("may not propose", "It missed its", "μ =", "more good"))

    devnet("heal")
    wait_for_standing(devnet.urls[0], "node3", eligible=True)
    first_hash = get(f"{devnet.urls[0]}/blocks/1")["hash"]
    processes = devnet.processes().values()
    devnet("down")
    assert not any(map(is_alive, processes))

    assert "other settings (nodes)" in error_of("up", "--nodes", 5, "--dir", devnet.path)
    devnet.up("--nodes", 4)
    assert devnet("get", "colour").stdout == "red\n"
    assert get(f"{devnet.urls[0]}/blocks/1")["hash"] == first_hash
    assert_agreement(devnet.urls)
    assert "committed height" in devnet("logs", "node3").stdout


def test_with_two_of_four_down_no_block_commits_until_one_returns(devnet):
    devnet.up()
    assert "tolerates 1" in devnet("fault", "node2,node3", "crash").stderr
    before = max(map(height_of, devnet.urls[:2]))
    wait_until(lambda: "quorum is lost" in (devnet.overview()["stall"] or ""), "the stall")
    assert max(map(height_of, devnet.urls[:2])) <= before + 1  # one may have been in flight
    devnet("heal", "node2")
    wait_for_blocks(devnet.urls[:3], 3)


@pytest.mark.parametrize(
    ("nodes", "topology"), [(1, "mesh"), (2, "mesh"), (5, "ring"), (7, "mesh")]
)
def test_other_sizes_and_shapes_work(devnet, nodes, topology):
    devnet.up("--nodes", nodes, "--topology", topology)
    assert http(f"{devnet.urls[-1]}/tx?wait=commit", b"a=1")[0] == 200
    wait_for_blocks(devnet.urls)
    assert_agreement(devnet.urls)
    links = 2 if topology == "ring" else nodes - 1
    wait_until(lambda: len(get(f"{devnet.urls[0]}/status")["peers"]) == links, "its links")


def test_each_fault_of_behaviour_switches_on_and_off_in_a_live_devnet(devnet):
    """Under round-robin node3 keeps its turns, so each fault shows within a few heights."""
    devnet.up("--policy", "round-robin")
    url = devnet.urls[0]

    def wait_for_reason(words):
        first = height_of(url) + 1
        history = f"{url}/reputation/node3?from={first}"
        wait_until(lambda: any(words in row["reason"] for row in get(history)["history"]), words)

    for kind, settings, words in (
        ("withhold", {}, "missed its turn"),
        ("late", {"delay": "5s"}, "missed its turn"),
        ("invalid-block", {}, "missed its turn"),
        ("skew", {}, "missed its turn"),
        ("wrong-vote", {}, "missed its vote"),
        ("flaky", {"probability": 1, "proposal_probability": 0}, "missed its vote"),
        ("script", {"outcomes": "0" * 40}, "missed its vote"),
        ("mute", {}, "missed its turn"),
        ("garbage", {}, "missed its turn"),
        ("freeze", {}, "missed its turn"),
        ("slow", {"delay": "2s"}, "missed its turn"),
        ("lossy", {"loss": 1}, "missed its turn"),
        ("equivocate", {}, "equivocated"),
    ):
        devnet.command("fault", kind=kind, nodes=["node3"], **settings)
        wait_for_reason(words)
        if kind == "invalid-block":
            log = devnet.folder.home("node0").log_file
            wait_until(lambda log=log: "rejected block" in log.read_text(), "the reason in the log")
        devnet.command("heal")
        wait_for_blocks(devnet.urls, 5)
        wait_for_reason("did its duties")
    assert set(evidence_on_chain(url)) == {3}
    assert devnet.overview()["agreement"]


def test_a_timed_partition_cuts_the_links_and_ends_by_itself(devnet):
    devnet.up()
    devnet("partition", "node0,node1", "node2,node3")
    wait_until(lambda: get(f"{devnet.urls[0]}/status")["peers"] == ["node1"], "the cut")
    devnet("heal")
    devnet("partition", "node0,node1", "node2,node3", "--for", "1s")
    wait_until(lambda: not devnet.overview()["faults"], "the end of the partition")
    wait_for_blocks(devnet.urls)


def test_a_node_frozen_for_a_hundred_blocks_is_dropped_then_catches_up_and_votes(devnet):
    devnet.up("--block-interval", "10ms")
    freeze(devnet, "node3")
    url = devnet.urls[0]
    wait_until(lambda: "node3" not in get(f"{url}/status")["peers"], "the silent link to drop")
    wait_for_blocks(devnet.urls[:3], 100)
    devnet.command("heal")
    wait_for_blocks(devnet.urls)
    wait_until(lambda: standing(url, "node3")["outcome"] == 1, "its vote")


def test_a_custom_policy_and_application_run_live_and_a_killed_node_can_be_healed(devnet):
    policy = "examples.three_strikes:ThreeStrikes"
    devnet.up("--policy", policy, "--set", "options.strikes=2", "--app", "examples.counter:Counter")
    devnet.processes()["node3"].kill()
    wait_for_standing(devnet.urls[0], "node3", eligible=False)
    devnet("put", "visits", "x"), devnet("put", "visits", "x")
    assert devnet("get", "visits").stdout == "2\n"
    assert "stop of node3" in devnet("heal").stdout
    wait_for_standing(devnet.urls[0], "node3", eligible=True)


def test_secrets_stay_private_controls_need_the_token_and_all_is_on_loopback(devnet):
    devnet.up("--nodes", 2)
    home, url = devnet.folder.home("node0"), devnet.urls[0]
    for path in (home.key_file, devnet.folder.token_file):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
    for route in (
        f"{url}/faults",
        *(f"{devnet.dashboard}/api/{r}" for r in ("fault", "heal", "stop")),
    ):
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
            assert http(route, "{}", headers)[0] == 403
    assert http(f"{devnet.dashboard}/api/overview", headers={"Host": "rebound.example"})[0] == 403

    shown = [str(http(url + path)) for path in ("/status", "/genesis", "/metrics", "/openapi.json")]
    shown += [str(http(devnet.dashboard + path)) for path in ("/", "/api/overview")]
    shown += [path.read_text() for path in devnet.path.rglob("*.log")]
    for secret in (json.loads(home.key_file.read_text())["secret_key"], devnet.folder.token()):
        assert secret not in "".join(shown)
    node = devnet.processes()["node0"]
    sockets = node.net_connections() + node.parent().net_connections()
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    for arguments, message in (
        (("fault", "node9", "crash"), "no node 'node9'"),
        (("fault", "node0", "twin"), "simulator only"),
        (("heal", "node9"), "no node 'node9'"),
        (("explain", "node0", "--height", 10**9), "not committed"),
        (("up",), "amends down"),
    ):
        assert message in error_of(*arguments, "--dir", devnet.path)
    assert "has no value" in error_of("get", "absent", "--dir", devnet.path, status=1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_nodes_end_with_their_launcher_even_a_frozen_one_and_the_next_launch_works(
    devnet, number
):
    devnet.up("--nodes", 2)
    freeze(devnet, "node1")
    nodes = devnet.processes().values()
    launcher = next(iter(nodes)).parent()
    launcher.send_signal(number)
    wait_until(lambda: not any(map(is_alive, [launcher, *nodes])), "the nodes to end")
    assert "not running" in error_of("down", "--dir", devnet.path)
    devnet.up()


def test_in_a_terminal_up_shows_a_live_table_and_ctrl_c_leaves_nothing(devnet):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    command = [*AMENDS, "up", "--nodes", "2", "--dir", devnet.path]
    with subprocess.Popen(
        command,
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env=environment,
        process_group=0,
        preexec_fn=ignore_only,
    ) as launcher:
        os.close(theirs)
        screen = b""
        try:
            while b"trusted" not in screen:
                screen += os.read(ours, 4096)
            nodes = devnet.processes().values()
        finally:
            os.killpg(launcher.pid, signal.SIGINT)
            with suppress(OSError):  # the terminal closes with its last process
                while chunk := os.read(ours, 4096):
                    screen += chunk
            os.close(ours)
        assert launcher.wait(PATIENCE_SECONDS) == 0
    assert not any(map(is_alive, nodes))
    assert all(part.encode() in screen for part in ("Dashboard: http", "proposes", "█", "Stopped."))


def test_a_taken_port_is_named_and_leaves_nothing_and_two_devnets_run_side_by_side(
    devnet, tmp_path
):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in error_of("up", "--detach", "--port", port, "--dir", devnet.path)
    assert not (devnet.folder.exists() or devnet.folder.is_running())
    other = Devnet(tmp_path / "other")
    try:
        devnet.up("--nodes", 1), other.up("--nodes", 1)
        wait_for_blocks(devnet.urls), wait_for_blocks(other.urls)
    finally:
        other.clean_up()


def test_a_node_that_cannot_start_fails_the_launch_with_its_cause(devnet):
    devnet("init", "--nodes", 2)
    devnet.folder.home("node1").chain_file.write_text("junk")
    line = error_of("up", "--detach", "--dir", devnet.path)
    assert "node1 stopped" in line
    assert "chain.db is damaged" in line
    assert not devnet.folder.is_running()
    devnet.folder.home("node0").lock().close()


@pytest.mark.processes
def test_the_paper_scenario_on_seven_processes_shows_its_table_2(tmp_path):
    summary = json.loads(amends("run", "paper", "--json", "--out", tmp_path).stdout)
    assert (summary["heights"], summary["agreement"]) == (11, True)
    rows = list(csv.DictReader((tmp_path / "reputation.csv").read_text().splitlines()))
    for name, weights in (
        ("node5", "0.50 0.40 0.48 0.53 0.52 0.56 0.63"),
        ("node6", "0.50 0.40 0.18 0.14 0.14 0.35 0.46"),
    ):
        own = [row for row in rows if row["validator"] == name and row["outcome"]]
        assert " ".join(f"{float(row['weight']):.2f}" for row in own) == weights


@pytest.mark.processes
def test_a_live_run_counts_rounds_that_failed_for_a_block_that_was_decided_later(tmp_path):
    """While half of them precommit nil, each round fails, and the next proposes the block again."""
    path = tmp_path / "again.toml"
    path.write_text(
        'heights = 6\n[timeouts]\npropose = "20s"\n'
        '[[fault]]\nkind = "flaky"\nfrom = 3\nfor = "3s"\n'
        'nodes = ["node0", "node1"]\nprobability = 1\nproposal_probability = 0\n'
    )
    summary = json.loads(amends("run", path, "--json").stdout)
    assert summary["failed_rounds"] > summary["wasted_rounds"]


@pytest.mark.processes
def test_a_cunning_node_on_real_processes_stops_nobody(tmp_path):
    path = tmp_path / "cunning.toml"
    path.write_text(
        'heights = 12\npolicy = "round-robin"\nblock_interval = "50ms"\n'
        '[[fault]]\nkind = "cunning"\nnodes = ["node3"]\nplan = 2\nvictims = ["node0"]\n'
    )
    summary = json.loads(amends("run", path, "--json").stdout)
    assert (summary["heights"], summary["agreement"]) == (12, True)


@pytest.mark.processes
def test_a_live_run_prints_plain_lines_and_ends_with_status_1_when_quorum_is_lost(tmp_path):
    path = tmp_path / "lost.toml"
    path.write_text(
        'heights = 900\nblock_interval = "50ms"\n[network]\ndelay = "5ms"\n'
        '[[fault]]\nkind = "crash"\nnodes = ["node3"]\n'
        '[[fault]]\nkind = "crash"\nnodes = ["node2"]\nfrom = 15\n'
    )
    result = amends("run", path, status=1)
    assert "quorum is lost" in result.stderr
    assert all(
        part in result.stdout for part in ("Dashboard: http", "node3 is excluded", "Agreement")
    )
    assert "\x1b" not in result.stdout
