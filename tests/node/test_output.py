"""Output that nobody reads: a full pipe, a stopped terminal, a log file that blocks."""

import json
import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress
from threading import Thread

import pytest

from consensus.limits import MIB
from tests.processes import (
    AMENDS,
    PATIENCE_SECONDS,
    ROOT,
    get,
    height_of,
    http,
    wait_for_blocks,
    wait_until,
)

NOISY_APP = """
import logging, warnings
from node.applications import KeyValueStore

class Noisy(KeyValueStore):
    def query(self, key, state):
        warnings.warn("a warning")
        print("a print")
        for number in range(3000):
            logging.getLogger("asyncio").error("noise %d %s", number, "x" * 1000)
        return b"done"
"""

FLOODING_APP = """
import sys
from node.applications import KeyValueStore
from node.errors import Failure
from node.output.streams import outlet_of

class Flooding(KeyValueStore):
    def apply(self, transactions, state):
        for number in range(4000):
            print(f"{number:999}", file=sys.stderr)
            if number % 500 == 0:
                outlet_of(2).drain(float("inf"))  # so that none is dropped
        raise Failure("enough")
"""


class Stalled:
    """A pipe that is full, or a terminal after Ctrl-S."""

    def __init__(self, kind="pipe"):
        self.kind, self.text = kind, ""
        self.reader, self.writer = os.pipe() if kind == "pipe" else pty.openpty()
        if kind == "terminal":
            termios.tcflow(self.writer, termios.TCOOFF)
        else:
            os.set_blocking(self.writer, False)
            with suppress(BlockingIOError):
                while True:
                    os.write(self.writer, b"\n" * 4096)
            os.set_blocking(self.writer, True)
        self.streams = {"stdout": self.writer, "stderr": self.writer}

    def read_on(self):
        def read():
            while data := os.read(self.reader, 1 << 20):
                self.text += data.decode()

        os.close(self.writer)
        (thread := Thread(target=read, daemon=True)).start()
        return thread


@pytest.fixture
def spawn():
    processes = []

    def start(*arguments, **options):
        environment = {**os.environ, "TERM": "xterm"}
        command = [*AMENDS, *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=ROOT, env=environment, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def python(code, **options):
    command = [sys.executable, "-c", "from node.logs import *\n" + code]
    return subprocess.run(command, cwd=ROOT, timeout=PATIENCE_SECONDS, check=True, **options)


def test_a_node_whose_output_nobody_reads_commits_and_obeys_sigterm(homes):
    homes.create(1).start(0, **Stalled().streams)
    wait_for_blocks(homes.urls, 5)
    homes.stop(0)


def test_dropped_lines_are_counted_and_reported_once_the_log_flows(homes, tmp_path, monkeypatch):
    (tmp_path / "noisy.py").write_text(NOISY_APP)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    pipe = Stalled()
    homes.create(1, app="noisy:Noisy").start(0, **pipe.streams)
    url = homes.urls[0]
    wait_until(lambda: http(f"{url}/kv/any")[0] == 200, "the noise")
    reading = pipe.read_on()
    wait_until(lambda: "dropped" in pipe.text, "the notice")
    counted = re.search(r"\namends_log_lines_dropped_total (\d+)", get(f"{url}/metrics"))[1]
    homes.stop(0)
    reading.join()
    assert re.findall(r"WARNING dropped (\d+) lines", pipe.text) == [counted]
    assert 0 < 3000 - pipe.text.count("ERROR noise") <= int(counted)
    assert "a warning" in pipe.text
    assert "a print" in pipe.text


def test_an_error_line_that_nobody_reads_does_not_keep_a_node_from_ending(spawn, tmp_path):
    assert spawn("node", "--home", tmp_path, **Stalled().streams).wait(PATIENCE_SECONDS) == 2


def test_a_log_file_that_blocks_holds_up_neither_the_work_nor_the_exit(tmp_path):
    os.mkfifo(path := tmp_path / "node.log")
    python(f"log_to(Path({str(path)!r})); log.info('a line')")


def test_nothing_is_lost_at_exit_or_doubled_by_a_fork():
    code = """
import os
log_to(None)
for number in range(5000):
    log.info("parent %d", number)
if os.fork():
    os.wait()
else:
    log.info("child 0")
"""
    lines = python(code, capture_output=True, text=True).stdout.splitlines()
    expected = ["child 0", *(f"parent {number}" for number in range(5000))]
    assert sorted(line.partition("INFO ")[2] for line in lines) == sorted(expected)


def test_a_full_log_file_becomes_the_earlier_part(tmp_path):
    (path := tmp_path / "node.log").write_bytes(bytes(10 * 1024 * 1024 - 1))
    python(f"log_to(Path({str(path)!r})); log.info('first'); log.info('second')")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["node.log", "node.log.1"]
    assert path.read_text().endswith("second\n")
    assert path.stat().st_size < 100


def flood(homes, tmp_path, monkeypatch, errors_file):
    """Run a node that prints 4 MB and then fails. Returns what its standard error holds."""
    (tmp_path / "flooding.py").write_text(FLOODING_APP)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    homes.create(1, app="flooding:Flooding")
    homes[0].errors_file.touch()
    with errors_file.open("wb") as errors:
        homes.start(0, stderr=errors)
    assert homes.running[0].wait(PATIENCE_SECONDS) == 1
    return errors_file.read_text()


def test_errors_log_stays_short_and_ends_with_the_cause(homes, tmp_path, monkeypatch):
    text = flood(homes, tmp_path, monkeypatch, homes[0].errors_file)
    assert MIB // 2 - 1000 < len(text) < MIB + 5000
    *noise, cause = text.splitlines()
    assert noise == [f"{number:999}" for number in range(4000 - len(noise), 4000)]
    assert "enough" in cause


def test_a_file_that_the_user_chose_for_errors_is_kept_whole(homes, tmp_path, monkeypatch):
    assert len(flood(homes, tmp_path, monkeypatch, tmp_path / "errors.log").splitlines()) == 4001


def test_a_file_that_takes_both_streams_stays_short_though_no_line_ends(tmp_path):
    code = f"""
from node.output.short_file import keep_short
unblock_output()
keep_short(Path({str(path := tmp_path / "both.log")!r}))
for stream in [sys.stdout, sys.stderr] * 20:
    print("x" * 100_000, end="", file=stream, flush=True)
print("the end", end="", flush=True)
"""
    with path.open("w") as file:
        python(code, stdout=file, stderr=file)
    text = path.read_text()
    assert MIB // 2 <= len(text) < MIB + 5000
    assert text.lstrip("x") == "the end"


@pytest.mark.parametrize("kind", ["pipe", "terminal"])
def test_a_launcher_whose_output_is_stalled_takes_orders_and_stops(devnet, spawn, kind):
    options = ["--nodes", 1, "--block-interval", "50ms", "--dir", devnet.path]
    launcher = spawn("up", *options, **Stalled(kind).streams)
    wait_until(lambda: devnet.folder.exists() and height_of(devnet.urls[0]) > 20, "blocks")
    assert devnet.overview()["height"] > 0
    launcher.terminate()
    assert launcher.wait(PATIENCE_SECONDS) == 0


def test_a_run_goes_on_while_its_view_is_stalled_and_its_result_waits(devnet, spawn, tmp_path):
    (scenario := tmp_path / "short.toml").write_text("nodes = 1\nheights = 5\n")
    result = Stalled()
    options = {"stdout": result.writer, "stderr": Stalled().writer}
    run = spawn("run", scenario, "--json", "--dir", devnet.path, **options)
    wait_until(devnet.folder.home("node0").chain_file.exists, "the node")
    wait_until(lambda: not devnet.folder.is_running(), "the last height")
    result.read_on().join(PATIENCE_SECONDS)
    assert run.wait(PATIENCE_SECONDS) == 0
    assert json.loads(result.text)["agreement"]


def test_a_launcher_whose_reader_has_left_ends(devnet, spawn):
    launcher = spawn("up", "--nodes", 1, "--dir", devnet.path, stdout=subprocess.PIPE)
    launcher.stdout.readline()
    launcher.stdout.close()
    assert launcher.wait(PATIENCE_SECONDS) == 1
