import base64
import hashlib
import json
import re
import socket
from contextlib import ExitStack
from random import Random
from threading import Event, Thread
from urllib.parse import quote, urlsplit

import jsonschema
import psutil
import pytest
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from node.api.routes import MAX_CONNECTIONS
from node.api.transactions import MAX_POSTED_TRANSACTIONS, MAX_WAITERS
from node.peers.certificate import calling_context
from tests.processes import get, http, wait_for_blocks, wait_until


@pytest.fixture
def url(lone_node):
    return lone_node.urls[0]


def batch(*transactions):
    return json.dumps([base64.b64encode(each).decode() for each in transactions])


def connect(url):
    return socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=60)


def raw_status(url, request, wrap=lambda connection: connection):
    with wrap(connect(url)) as connection:
        connection.sendall(request)
        return int(connection.recv(4096).split()[1])


def test_a_transaction_commits_once_and_can_be_read_back(url):
    key = "a key/with ü, ? and\nmore"
    transaction = f"{key}=v=1".encode()
    status, result = http(f"{url}/tx?wait=commit", transaction)
    assert (status, result["hash"]) == (200, hashlib.sha256(transaction).hexdigest())
    assert (
        http(f"{url}/tx?wait=commit", transaction)[1] == result == get(f"{url}/tx/{result['hash']}")
    )
    assert get(f"{url}/kv/{quote(key, safe='')}")["value"] == "v=1"
    block = get(f"{url}/blocks/{result['height']}")
    assert base64.b64encode(transaction).decode() in block["transactions"]


def test_a_batch_has_a_result_for_each_transaction(url):
    _, results = http(f"{url}/txs", batch(b"b=1", b"b=1", b"no sign", b""))
    assert [each["status"] for each in results] == ["accepted", "pending", "invalid", "invalid"]
    assert "key=value" in results[2]["error"]


def test_the_ledger_explains_itself(url):
    (row,) = get(f"{url}/reputation?height=6")["validators"]
    assert (row["outcome"], row["rate"], row["degree"], round(row["weight"], 2)) == (1, 1, 0.625, 1)
    assert row["reason"].startswith("did its duties at height 2")
    assert row["debt"]["owed_ms"] <= row["debt"]["credit_ms"]
    history = get(f"{url}/reputation/node0?from=4&to=6")
    assert [each["label"] for each in history["history"]] == ["new", "trusted", "trusted"]
    assert (history["history"][-1], history["next"]) == (row, None)
    account = get(f"{url}/reputation/node0/explanation?height=6")
    assert (account["membership"], account["hesitation"], account["good_heights_needed"]) == (
        1,
        0,
        0,
    )


def test_the_openapi_description_is_valid_and_every_route_answers_as_it_says(url):
    description = get(f"{url}/openapi.json")
    validate(description)
    tx_hash = http(f"{url}/tx?wait=commit", b"described=1")[1]["hash"]
    values = {"height": 5, "name": "node0", "key": "described", "hash": tx_hash}
    bodies = {"/tx": b"described=2", "/txs": batch(b"described=3", b"bad")}
    assert len(description["paths"]) == 14
    for path, methods in description["paths"].items():
        ((method, operation),) = methods.items()
        for ending, expected in (("", "200"), ("/no/such", "default")):
            status, answer = http(
                url + path.format(**values) + ending, bodies.get(path), method=method.upper()
            )
            assert status == (404 if ending else 200), path
            (content,) = operation["responses"][expected]["content"].values()
            jsonschema.validate(
                answer, {**content["schema"], "components": description["components"]}
            )


def test_the_metrics_follow_prometheus(url):
    families = {each.name: each for each in text_string_to_metric_families(get(f"{url}/metrics"))}
    assert families["amends_height"].samples[0].value >= 8
    assert families["amends_block_interval_seconds"].type == "histogram"
    assert families["amends_validator_weight"].samples[0].labels == {"validator": "node0"}
    assert {"amends_round", "amends_peers", "amends_mempool_bytes"} <= set(families)


@pytest.mark.parametrize(
    ("path", "body", "expected"),
    [
        ("/blocks/0", None, 404),
        ("/blocks/999999999", None, 404),
        ("/blocks/-1", None, 400),
        ("/blocks/" + "9" * 5000, None, 400),
        ("/blocks/%D9%A1", None, 400),
        ("/reputation?height=1.5", None, 400),
        ("/reputation/nobody", None, 404),
        ("/reputation/%ff%00", None, 404),
        ("/reputation/node0?from=5&to=2", None, 400),
        ("/tx/xyz", None, 400),
        ("/tx/" + "0" * 64, None, 404),
        ("/kv/%ff'%20OR%201=1--", None, 404),
        ("/tx", None, 405),
        ("/tx", b"", 400),
        ("/tx?wait=forever", b"a=1", 400),
        ("/tx", bytes(64 * 1024 + 1), 413),
        ("/txs", b"{", 400),
        ("/txs", b'["not base64!"]', 400),
        ("/txs", b'["\xff"]', 400),
        ("/txs", b"[" * 100_000, 400),
        ("/txs", batch(*[b"a=1"] * (MAX_POSTED_TRANSACTIONS + 1)), 413),
        ("/faults", b"{}", 404),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_gets_its_status_and_cause(url, path, body, expected):
    status, answer = http(url + path, body)
    assert (status, list(answer)) == (expected, ["error"])


@pytest.mark.parametrize(
    ("request_bytes", "expected"),
    [
        (b"\x00\xff garbage\r\n\r\n", 400),
        (b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\nHost: x\r\n\r\n", 400),
        (b"GET /status HTTP/1.1\r\nHost: x\r\nExpect: \xff\r\n\r\n", 417),
        (b"POST /txs HTTP/1.1\r\nHost: x\r\nContent-Length: 99999999999\r\n\r\n", 413),
        (
            b"POST /txs HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n"
            + b"1\r\na\r\n" * 5000,
            413,
        ),
        (
            b"POST /tx HTTP/1.1\r\nHost: x\r\nContent-Encoding: br\r\nContent-Length: 2\r\n\r\nab",
            400,
        ),
        (b"POST /tx HTTP/1.1\r\nHost: x\r\nOrigin: http://a\r\nContent-Length: 3\r\n\r\na=1", 403),
    ],
    ids=range(7),
)
def test_malformed_http_gets_a_4xx(url, request_bytes, expected):
    assert raw_status(url, request_bytes) == expected


def test_the_peer_port_gives_no_500_either(lone_node):
    peer_url = f"http://{lone_node[0].config().listen}"
    upgrade = (
        b"GET /peer HTTP/1.1\r\nHost: x\r\nConnection: upgrade\r\nSec-WebSocket-Version: 13\r\n"
    )
    for header in (b"Upgrade: \xff", b"Upgrade: websocket\r\nSec-WebSocket-Key: \xc3\xa9"):
        request = upgrade + header + b"\r\n\r\n"
        assert raw_status(peer_url, request, calling_context().wrap_socket) == 400
    assert http(f"{peer_url}/status") == (
        400,
        "This port is for peers, over TLS. The API has another.\n",
    )


def test_no_random_request_gets_a_500(url):
    chance = Random(1)
    routes = [
        "/blocks/",
        "/reputation/",
        "/reputation?height=",
        "/reputation/node0?to=",
        "/kv/",
        "/tx/",
        "/",
    ]
    for _ in range(300):
        path = chance.choice(routes) + quote(chance.randbytes(chance.randrange(4)), safe="/")
        status, _ = http(url + path, chance.choice([None, None, chance.randbytes(5)]))
        assert status in (200, 400, 404, 405), path


def test_more_slow_clients_than_connections_stop_neither_blocks_nor_other_clients(lone_node, url):
    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS + 100):
            stack.enter_context(connect(url)).sendall(b"GET /status HTT")
        wait_for_blocks([url], 3)
        process = psutil.Process(lone_node.running[0].pid)
        wait_until(
            lambda: len(process.net_connections()) <= MAX_CONNECTIONS + 2, "the limit to hold"
        )


def test_a_flood_of_transactions_does_not_stop_blocks(url):
    statuses, enough = [], Event()

    def flood(sender):
        for number in range(40):
            if not enough.is_set():
                transactions = [b"flood=%d-%d-%d" % (sender, number, each) for each in range(2000)]
                statuses.append(http(f"{url}/txs", batch(*transactions))[0])

    threads = [Thread(target=flood, args=(sender,)) for sender in range(8)]
    for thread in threads:
        thread.start()
    wait_until(lambda: statuses, "the flood")
    wait_for_blocks([url], 5)
    was_flooding = any(thread.is_alive() for thread in threads)
    enough.set()
    for thread in threads:
        thread.join()
    assert was_flooding
    assert set(statuses) <= {200, 429}


def test_a_halted_node_is_unhealthy_and_limits_its_waiting_requests(homes):
    homes.create(2).start(0)
    url = homes.urls[0]
    wait_until(lambda: http(f"{url}/status")[0], "the node")
    status, answer = http(f"{url}/health")
    assert (status, "linked to 0 of 1" in answer["error"]) == (503, True)
    with ExitStack() as stack:
        for number in range(MAX_WAITERS):
            head = b"POST /tx?wait=commit HTTP/1.1\r\nHost: x\r\nContent-Length: 5\r\n\r\n"
            stack.enter_context(connect(url)).sendall(head + b"w=%03d" % number)
        wait_until(lambda: get(f"{url}/status")["mempool"] == MAX_WAITERS, "the waiters")
        assert http(f"{url}/tx?wait=commit", b"one=more")[0] == 429
    homes.start(1)
    wait_until(lambda: http(f"{url}/health")[0] == 200, "health")
    wait_until(lambda: http(f"{homes.urls[1]}/kv/w")[0] == 200, "the waiting transactions")
    assert re.search(
        r'amends_message_bytes_total{direction="sent",kind="votes"} [1-9]', get(f"{url}/metrics")
    )
