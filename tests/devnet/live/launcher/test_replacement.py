"""Every first validator is replaced on real processes, while clients write."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count
from threading import Event

from node.storage.chain_store import ChainStore
from node.verify import verify
from tests.processes import evidence_on_chain, get, http, wait_for_blocks, wait_until

FIRST = [f"node{index}" for index in range(4)]
NEW = ["carol", "dave", "erin", "frank"]


@contextmanager
def writing_to(devnet):
    """To each node in turn, whatever its part is just then. Yields the acknowledged keys."""
    acknowledged, is_done = [], Event()

    def write(writer):
        for number in count(writer):
            if is_done.is_set():
                return
            urls, key = devnet.urls, f"{writer}.{number}"
            if http(f"{urls[number % len(urls)]}/tx?wait=commit", f"{key}={key}")[0] == 200:
                acknowledged.append(key.encode())

    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write, writer) for writer in range(3)]
        try:
            yield acknowledged
        finally:
            is_done.set()
    for writer in writers:
        writer.result()


def test_all_are_replaced_under_load_and_one_that_slept_through_it_catches_up(devnet, tmp_path):
    (scenario := tmp_path / "load.toml").write_text("version = 2\nload = { rate = 20 }\n")
    devnet.up("--scenario", scenario, "--block-interval", "200ms", "--timeout", "propose=500ms")
    sleeper = devnet.folder.home("node3")
    devnet.command("fault", kind="crash", nodes=["node3"])
    for path in sleeper.path.glob("chain.db*"):
        path.unlink()
    pids = {name: process.pid for name, process in devnet.processes().items()}

    with writing_to(devnet) as acknowledged:
        for old, new in zip(FIRST, NEW, strict=True):
            before = len(acknowledged)
            devnet.command("change", name=new)
            devnet.command("change", name=old, is_removal=True)
            if old in pids:
                assert devnet.processes()[old].pid == pids[old]
                devnet.command("fault", kind="crash", nodes=[old])
            wait_until(lambda before=before: len(acknowledged) > before, "another write")

    # None that its genesis names is left to ask.
    devnet.command("heal", node="node3")
    wait_for_blocks(devnet.urls[3:])
    assert [each["name"] for each in get(f"{devnet.urls[3]}/validators")["validators"]] == NEW
    assert devnet.overview()["load"]["committed_per_second"] > 0

    devnet("down")
    devnet.up()
    wait_for_blocks(devnet.urls)
    overview = devnet.overview()
    powers = {node["name"]: node["power"] for node in overview["nodes"]}
    assert powers == dict.fromkeys(FIRST, 0) | dict.fromkeys(NEW, 1)
    assert overview["agreement"]
    assert evidence_on_chain(devnet.urls[3]) == []
    devnet("down")
    for home in map(devnet.folder.home, powers):
        store = ChainStore(home.chain_file, home.genesis())
        with closing(store.database):
            assert [key for key in acknowledged if store.value(key) != key] == []
    for name in ("node0", "node3", "frank"):
        assert verify(devnet.folder.home(name), lambda *_: None) >= overview["height"] - 10
