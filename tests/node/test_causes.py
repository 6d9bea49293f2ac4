"""An error names what has been established, and gives no advice that could do harm."""

import errno
import socket
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from unittest.mock import Mock
from zlib import crc32

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from consensus.errors import InputError
from node.api.guards import errors_as_json
from node.errors import Failure
from node.files import require_version
from node.serving import listen
from node.storage.chain_store import ChainStore
from node.storage.signing_store import SigningStore
from tests.chains import Forge
from tests.processes import PATIENCE_SECONDS, amends, error_of, http, wait_for_blocks, wait_until


@contextmanager
def locked(path, mode):
    with closing(sqlite3.connect(path, PATIENCE_SECONDS, isolation_level=None)) as connection:
        connection.execute(f"PRAGMA locking_mode = {mode}")
        connection.execute("BEGIN EXCLUSIVE")
        yield


def assert_says_locked(line, name):
    assert f"{name}: database is locked; another connection" in line
    assert not any(words in line for words in ("damaged", "aside", "room"))


@pytest.fixture
def store(tmp_path):
    store = ChainStore.open(tmp_path / "chain.db", Forge().genesis)
    yield store
    store.database.close()


def test_a_locked_database_is_called_locked_at_start_up_and_by_verify(homes):
    homes.create(2)
    for home in (homes[0], homes[1]):
        SigningStore(home.signing_file, home.genesis().hash, None).database.close()
        ChainStore.open(home.chain_file, home.genesis()).database.close()
    cases = [("node", 0, "signing.db"), ("node", 1, "chain.db"), ("verify", 1, "chain.db")]
    with (
        locked(homes[0].signing_file, "EXCLUSIVE"),
        locked(homes[1].chain_file, "EXCLUSIVE"),
        ThreadPoolExecutor() as pool,
    ):
        lines = pool.map(lambda case: error_of(case[0], "--home", homes[case[1]].path), cases)
        for line, (_, _, name) in zip(lines, cases, strict=True):
            assert_says_locked(line, name)


def test_a_lock_that_outlasts_the_wait_stops_a_running_node(homes):
    homes.create(1).start(0, stderr=subprocess.PIPE, text=True)
    wait_for_blocks(homes.urls)
    with locked(homes[0].signing_file, "NORMAL"):
        (line,) = homes.running[0].communicate(timeout=PATIENCE_SECONDS)[1].splitlines()
    assert_says_locked(line, "signing.db")
    assert homes.running.pop(0).returncode == 1


@pytest.mark.parametrize("obstacle", ["lock", "no file"])
async def test_a_read_that_fails_is_a_503_and_no_claim_of_damage(store, obstacle):
    path = store.database.path
    store.database.close()
    store.database.connection = sqlite3.connect(path, timeout=0)

    async def read(request):
        if obstacle == "no file":
            ChainStore(path.with_name("gone.db"), Forge().genesis)
        store.height()

    app = web.Application(middlewares=[errors_as_json])
    app.router.add_get("/", read)
    with locked(path, "EXCLUSIVE"):
        async with TestClient(TestServer(app)) as client:
            response = await client.get("/")
            error = (await response.json())["error"]
    assert (response.status, "damaged" in error) == (503, False)
    assert ("locked" in error) == (obstacle == "lock")


@pytest.mark.parametrize(
    ("setting", "value", "advice"),
    [
        ("PRAGMA max_page_count = 1", bytes(100_000), "make room"),
        ("PRAGMA query_only = ON", b"", "may write"),
        ("SELECT 1", bytes(300_000), "too large"),
        ("SELECT 1", object(), "leave the file in place"),
    ],
    ids=["full", "read-only", "too large", "unknown"],
)
def test_a_failed_write_gets_the_advice_for_its_cause_alone(store, setting, value, advice):
    store.database.connection.execute(setting)
    store.database.connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 200_000)
    with pytest.raises(Failure, match=advice) as failure, store.database.transaction() as sql:
        sql.execute("INSERT INTO app VALUES (x'00', ?, 1)", (value,))
    assert ("room" in str(failure.value)) == (advice == "make room")


def test_an_intact_signing_record_of_another_shape_is_not_to_be_discarded(tmp_path):
    SigningStore(path := tmp_path / "signing.db", b"genesis", None).database.close()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE signing SET record = ?, checksum = ?", (b"\1", crc32(b"\1")))
    with pytest.raises(InputError, match=r"intact.*leave the file in place"):
        SigningStore(path, b"genesis", None)


def test_verify_suspects_a_changed_application_too(homes, tmp_path, monkeypatch):
    source = "from node.applications import KeyValueStore\nclass App(KeyValueStore):\n"
    (module := tmp_path / "own.py").write_text(source + "    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    homes.create(1, app="own:App").start(0)
    wait_until(lambda: http(f"{homes.urls[0]}/tx?wait=commit", b"a=1")[0] == 200, "a write")
    homes.stop(0)
    module.write_text(source + "    def apply(self, *_): pass\n")
    assert "own:App has changed" in amends("verify", "--home", homes[0].path, status=1).stderr


@pytest.mark.parametrize(("version", "is_newer"), [(2, True), (0, False), ("one", False)])
def test_only_a_newer_file_calls_for_an_upgrade(version, is_newer):
    with pytest.raises(InputError) as refusal:
        require_version({"version": version}, 1, "a file")
    assert ("upgrade" in str(refusal.value)) == is_newer


def test_an_address_of_another_machine_is_not_taken_for_a_busy_port(monkeypatch):
    monkeypatch.setattr(socket, "create_server", Mock(side_effect=OSError(errno.EADDRNOTAVAIL, "")))
    with pytest.raises(InputError, match="an address of this machine"):
        listen("127.0.0.1:8000")
