"""More clients than the limit on open files has room for."""

import re
import resource
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil

from node.home import split_address
from tests.processes import PATIENCE_SECONDS, error_of, get, http, wait_for_blocks, wait_until

WAITING = b"POST /tx?wait=commit HTTP/1.1\r\nHost: x\r\nContent-Length: 5\r\n\r\nw=%03d"


def limited(soft, hard=None):
    hard = hard or resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def crowd(stack, address, count=300):
    address = split_address(address.removeprefix("http://"))
    return [
        stack.enter_context(socket.create_connection(address, PATIENCE_SECONDS))
        for _ in range(count)
    ]


def statuses_of_newcomers(url):
    with ThreadPoolExecutor(20) as pool:
        return {status for status, _ in pool.map(http, [url] * 60)}


def test_a_low_soft_limit_is_raised(homes):
    homes.create(1).start(0, **limited(256))
    wait_for_blocks(homes.urls)
    with ExitStack() as stack:
        crowd(stack, homes.urls[0])
        assert statuses_of_newcomers(f"{homes.urls[0]}/status") == {200}
        assert psutil.Process(homes.running[0].pid).num_fds() > 300


def test_under_a_low_hard_limit_newcomers_are_answered_and_peers_link(homes):
    homes.create(3).start(1, **limited(256, 256))
    url = homes.urls[1]
    wait_until(lambda: "no link with node2" in homes.output(1), "the node")
    with ExitStack() as stack:
        crowd(stack, url)
        crowd(stack, homes[1].config().listen)
        assert statuses_of_newcomers(f"{url}/status") == {200}

        places = int(re.search(r"room for (\d+) API", homes.output(1))[1])
        for number in range(places):
            crowd(stack, url, 1)[0].sendall(WAITING % number)
        wait_until(lambda: http(f"{url}/status")[0] == 503, "every place to be busy")
        assert statuses_of_newcomers(f"{url}/status") == {503}

        homes.start(0, 2)
        wait_for_blocks(homes.urls)
        assert get(f"{url}/status")["peers"] == ["node0", "node2"]


def test_a_limit_that_is_too_low_is_refused_with_the_fix(homes):
    line = error_of("node", "--home", homes.create(1)[0].path, **limited(40, 40))
    assert re.search("may open 40 files, and needs at least.*ulimit -n", line)


def test_a_crowded_dashboard_answers_and_its_launcher_still_restarts_nodes(devnet):
    devnet("up", "--detach", "--nodes", 1, "--block-interval", "50ms", **limited(128, 128))
    devnet.processes()
    with ExitStack() as stack:
        crowd(stack, devnet.dashboard)
        assert statuses_of_newcomers(f"{devnet.dashboard}/api/kinds") == {200}
        devnet.command("fault", kind="crash", nodes=["node0"])
        devnet.command("heal")
        wait_for_blocks(devnet.urls)
