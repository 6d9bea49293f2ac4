"""A network that no launcher runs. Loopback addresses stand for the machines."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

from devnet.live.layout.homes import on_hosts
from devnet.live.layout.ports import Reservation
from tests.processes import AMENDS, amends, get, wait_for_blocks, wait_until


def running(api):
    return [node["running"] for node in get(f"{api}/overview")["nodes"]]


def test_operators_who_share_only_public_keys_run_a_chain_that_others_can_watch(homes, tmp_path):
    keys = [amends("key", "--home", tmp_path / name).stdout.strip() for name in ("a", "b")]
    with closing(Reservation()) as ports:
        # Below the range from which the kernel hands out ports, so the next one is free too.
        port = 20_000 + ports.any_free(1)[0] % 10_000
    amends(
        *("init", "--hosts", "127.0.0.2,127.0.0.3", "--port", port, "--dir", homes.path),
        *("--public-keys", ",".join(keys), "--block-interval", "50ms"),
    )
    assert not list(homes.path.rglob("key.json"))
    for index, name in enumerate(("a", "b")):
        shutil.copy(tmp_path / name / "key.json", homes[index].key_file)
    homes.start(0, 1)
    urls = [f"http://127.0.0.{host}:{port}" for host in (2, 3)]
    wait_for_blocks(urls)

    attach = ("--url", ",".join(reversed(urls)))
    amends("put", "far", "away", *attach)
    assert amends("get", "far", *attach).stdout == "away\n"
    status = json.loads(amends("status", "--json", *attach).stdout)
    assert ([node["url"] for node in status["nodes"]], status["agreement"]) == (urls, True)
    homes.kill(1)
    for command in ("watch", "dashboard"):
        with subprocess.Popen(
            [*AMENDS, command, *attach], stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                line = process.stdout.readline()
                if command == "watch":
                    assert re.search(r"node1 [\d.]+ \(down", line)
                else:
                    api = f"{line.split()[1]}api"
                    wait_until(lambda api=api: running(api) == [True, False], "the overview")
                    assert get(f"{api}/kinds") == {}
            finally:
                process.terminate()


def test_a_network_runs_and_is_reached_on_ipv6(homes, command):
    try:
        with socket.create_server(("::1", 0), family=socket.AF_INET6) as probe:
            port = 30_000 + probe.getsockname()[1] % 2000
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    command(f"init --hosts [::1],[::1] --port {port} --dir {homes.path}")
    homes.start(0, 1)
    wait_for_blocks([f"http://[::1]:{port}", f"http://[::1]:{port + 2}"], 1)
    command(f"put six yes --url [::1]:{port}")
    assert command(f"get six --url http://[::1]:{port},[::1]:{port + 2}").out == "yes\n"


def test_hosts_get_their_ports_and_only_a_name_listens_everywhere():
    endpoints = on_hosts(["a.example", "a.example", "10.0.0.1:9000", "[::1]"], 26600)
    assert [(each.url, each.listening_address(each.peer_port)) for each in endpoints] == [
        ("http://a.example:26600", "0.0.0.0:26601"),
        ("http://a.example:26602", "0.0.0.0:26603"),
        ("http://10.0.0.1:9000", "10.0.0.1:9001"),
        ("http://[::1]:26600", "[::1]:26601"),
    ]
