"""When a node must stop by itself, and when it must not."""

import shutil
import signal
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from node.errors import Failure
from node.storage.chain_store import ChainStore
from tests.chains import Forge
from tests.processes import PATIENCE_SECONDS, http, wait_for_blocks, wait_until


def replace_with_copy(path):
    Path(shutil.copy(path, path.with_name("copy"))).replace(path)


LOSSES = {
    "deleted": (Path.unlink, "chain.db was deleted"),
    "log deleted": (lambda path: Path(f"{path}-wal").unlink(), "chain.db-wal was deleted"),
    "replaced": (replace_with_copy, "chain.db was replaced"),
    "overwritten": (lambda path: path.write_bytes(b"shorter"), "chain.db was overwritten"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_write_to_a_file_that_is_gone_does_not_count_as_stored(tmp_path, loss):
    forge, (lose, cause) = Forge(), LOSSES[loss]
    forge.commit(forge.block())
    with closing((store := ChainStore.open(tmp_path / "chain.db", forge.genesis)).database):
        lose(store.database.path)
        with pytest.raises(Failure, match=cause):
            store.save(forge.updates)


@pytest.mark.parametrize("nodes", [1, 2], ids=["committing", "halted"])
def test_a_node_whose_home_is_deleted_stops_with_the_cause(homes, nodes):
    homes.create(nodes).start(0, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: http(f"{homes.urls[0]}/status")[0], "the node")
    shutil.rmtree(homes[0].path)
    assert http(f"{homes.urls[0]}/tx?wait=commit", b"a=1")[0] != 200
    (line,) = homes.running[0].communicate(timeout=PATIENCE_SECONDS)[1].splitlines()
    assert (homes.running.pop(0).returncode, "was deleted" in line) == (1, True)


def test_a_signal_that_was_ignored_at_the_start_stays_ignored(homes):
    ignored = (signal.SIGINT, signal.SIGHUP)

    def ignore():
        for number in ignored:
            signal.signal(number, signal.SIG_IGN)

    homes.create(1).start(0, preexec_fn=ignore)
    wait_for_blocks(homes.urls)
    for number in ignored:
        homes.running[0].send_signal(number)
    wait_for_blocks(homes.urls, 5)
    homes.stop(0)
