"""Running the real command, and waiting on conditions."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from devnet.live.layout.folder import Folder
from devnet.live.layout.ports import Reservation
from node.home import Home

ROOT = Path(__file__).parent.parent
AMENDS = [sys.executable, "-m", "amends.cli"]
# Only a failing test waits this long, so it can be far above what a busy machine needs.
PATIENCE_SECONDS = 120


def wait_until(condition, what, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return value


def amends(*arguments, status=0, **options):
    command = [*AMENDS, *map(str, arguments)]
    options = {"cwd": ROOT, **options}
    result = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert result.returncode == status, result.stdout[-3000:] + result.stderr[-3000:]
    assert "Traceback" not in result.stderr
    return result


def error_of(*arguments, status=2, **options):
    (line,) = amends(*arguments, status=status, **options).stderr.splitlines()
    return line


def http(url, body=None, headers=None, method=None):
    """The status and the answer, parsed if it is JSON. The status is None if none came."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=60)
    try:
        path = url.removeprefix(f"http://{parts.netloc}")
        connection.request(method or ("GET" if body is None else "POST"), path, body, headers or {})
        response = connection.getresponse()
        answer = response.read()
    except (OSError, HTTPException):
        return None, None
    finally:
        connection.close()
    is_json = response.headers.get_content_type() == "application/json" and answer
    return response.status, json.loads(answer) if is_json else answer.decode()


def get(url):
    status, answer = http(url)
    assert status == 200, (url, status, answer)
    return answer


def height_of(url):
    status, answer = http(f"{url}/status")
    return answer["height"] if status == 200 else -1


def wait_for_blocks(urls, count=2):
    """Until each of these nodes is that many blocks past the furthest of them now."""
    goal = max(0, *map(height_of, urls)) + count
    wait_until(lambda: all(height_of(url) >= goal for url in urls), f"height {goal}")
    return goal


def standing(url, name):
    """Empty while the node does not answer."""
    status, answer = http(f"{url}/reputation")
    return (
        next(each for each in answer["validators"] if each["name"] == name) if status == 200 else {}
    )


def assert_agreement(urls):
    last = min(map(height_of, urls))
    assert last > 0
    for height in range(1, last + 1):
        for path in (f"/blocks/{height}", f"/reputation?height={height}"):
            first, *others = [get(url + path) for url in urls]
            assert all(other == first for other in others), path


def evidence_on_chain(url):
    records, first = [], 1
    while page := get(f"{url}/internal/records?from={first}"):
        records += page
        first += len(page)
        if len(page) < 500:
            break
    return [index for record in records for index in record["accused"]]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Devnet:
    def __init__(self, path):
        self.path = path
        self.folder = Folder(path)
        self._seen = []

    def __call__(self, *arguments, **options):
        return amends(*arguments, "--dir", self.path, **options)

    def up(self, *arguments):
        resumes = self.folder.exists()
        self("up", "--detach", *([] if resumes else ["--block-interval", "100ms"]), *arguments)
        self.processes()

    @property
    def urls(self):
        return self.folder.manifest().node_urls

    @property
    def dashboard(self):
        return f"http://{self.folder.manifest().dashboard_address}"

    def overview(self):
        return get(f"{self.dashboard}/api/overview")

    def command(self, route, **body):
        """As the command line would, without the second that it takes to start."""
        headers = {"Authorization": f"Bearer {self.folder.token()}"}
        status, answer = http(f"{self.dashboard}/api/{route}", json.dumps(body), headers)
        assert status == 200, answer

    def processes(self):
        """The running nodes, by name."""
        nodes = {n["name"]: psutil.Process(n["pid"]) for n in self.overview()["nodes"] if n["pid"]}
        self._seen += [*nodes.values(), *(each.parent() for each in nodes.values())]
        return nodes

    def clean_up(self):
        if self.folder.exists() and self.folder.is_running():
            with suppress(AssertionError):
                self.command("stop")
                wait_until(lambda: not self.folder.is_running(), "the launcher to stop", 30)
        for process in self._seen:  # psutil checks that the pid is still the same process
            with suppress(psutil.NoSuchProcess):
                process.kill()


class Homes:
    def __init__(self, path):
        self.path = path
        self.running = {}
        self._ports = Reservation()

    def create(self, nodes, **choices):
        from devnet.scenario.blueprint import Blueprint

        blueprint = Blueprint(nodes=nodes, **{"block_interval": "50ms", **choices})
        Folder(self.path).create(blueprint, None, self._ports)
        self.urls = Folder(self.path).manifest().node_urls
        return self

    def __getitem__(self, index):
        return Home(self.path / f"node{index}")

    def start(self, *indices, **options):
        for index in indices:
            with (self.path / f"out{index}").open("a") as out:
                self.running[index] = subprocess.Popen(
                    [*AMENDS, "node", "--home", str(self[index].path)],
                    **{"stdout": out, "stderr": out, "cwd": ROOT, **options},
                )

    def output(self, index):
        return (self.path / f"out{index}").read_text()

    def kill(self, *indices):
        for index in indices:
            self.running[index].kill()
        for index in indices:
            self.running.pop(index).communicate()

    def stop(self, index):
        process = self.running.pop(index)
        process.terminate()
        assert process.wait(PATIENCE_SECONDS) == 0

    def clean_up(self):
        self.kill(*list(self.running))
        self._ports.close()
