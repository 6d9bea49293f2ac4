"""`put` and `status` against a node that is slow, or that goes away."""

import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import msgspec
import pytest

from devnet.scenario.blueprint import Blueprint, Timeouts
from node.api.shapes import Status
from tests.chains import Forge

GENESIS = Blueprint(nodes=1, timeouts=Timeouts(propose="1m")).genesis([Forge().keys[0].public], 0)
STATUS = Status("node0", 0, 0, "", [], False, GENESIS.hash.hex(), 0, 0, 0, 1)
COMMITTED = {"hash": "ab", "status": "committed", "height": 7}


class Node(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path == "/status":
            time.sleep(self.server.lag_seconds)
        answer = {"/genesis": GENESIS, "/status": STATUS}.get(self.path)
        self.answer(*((200, answer) if answer else (404, {"error": "not here"})))

    def do_POST(self):
        self.server.writes.append(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.answers:
            self.answer(*self.server.answers.pop(0))

    def answer(self, status, value):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(msgspec.json.encode(value))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def node():
    with ThreadingHTTPServer(("127.0.0.1", 0), Node) as server:
        server.lag_seconds, server.writes, server.answers = 0, [], []
        server.flag = f"--url 127.0.0.1:{server.server_port}"
        server.handle_error = lambda *_: None  # a command may leave in the middle of a poll
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_put_outwaits_a_node_that_gives_up_on_a_slow_chain(command, node, monkeypatch):
    monkeypatch.setattr("devnet.live.launcher.asking.WAIT_SECONDS", 0)
    node.answers = [(503, {"error": "it still waits"}), (200, COMMITTED)]
    assert "height 7" in command(f"put a b {node.flag}").out
    first, second = node.writes
    assert first == second


def test_put_passes_on_a_prompt_refusal(refusal, node):
    node.answers = [(503, {"error": "the request failed"}), (200, COMMITTED)]
    assert "the request failed" in refusal(f"put a b {node.flag}", status=1)


def test_a_write_that_got_no_answer_is_not_said_to_have_failed(refusal, node):
    line = refusal(f"put a b {node.flag}", status=1)
    assert "node0 stopped answering" in line
    assert "may commit all the same" in line


def test_a_distant_node_of_a_chain_with_long_timeouts_does_not_count_as_down(command, node):
    node.lag_seconds = 2.1
    assert msgspec.json.decode(command(f"status --json {node.flag}").out)["nodes"][0]["answers"]
