import resource
import subprocess
from random import Random
from threading import Event, Thread

from tests.processes import (
    PATIENCE_SECONDS,
    amends,
    assert_agreement,
    error_of,
    evidence_on_chain,
    get,
    height_of,
    http,
    wait_for_blocks,
    wait_until,
)


def test_kills_under_load_lose_no_acknowledged_write_and_sign_nothing_twice(homes):
    homes.create(4, block_interval="10ms").start(0, 1, 2, 3)
    acknowledged, enough, chance = [], Event(), Random(1)

    def write(url, prefix):
        for number in range(100_000):
            if http(f"{url}/tx?wait=commit", b"%s%d=v" % (prefix, number))[0] == 200:
                acknowledged.append(f"{prefix.decode()}{number}")
            if enough.wait(0.01):
                return

    writers = [Thread(target=write, args=(url, b"w%d-" % i)) for i, url in enumerate(homes.urls)]
    for writer in writers:
        writer.start()
    try:
        for victims in ([0, 1, 2, 3], [chance.randrange(4)], [1, 2], [0, 1, 2, 3]):
            goal = len(acknowledged) + chance.randint(5, 20)
            wait_until(lambda goal=goal: len(acknowledged) >= goal, "writes")
            homes.kill(*victims)
            homes.start(*victims)
    finally:
        enough.set()
        for writer in writers:
            writer.join()
    wait_until(lambda: min(map(height_of, homes.urls)) > 0, "the restarts")
    wait_for_blocks(homes.urls, 6)
    for url in homes.urls:
        assert all(get(f"{url}/kv/{key}")["value"] == "v" for key in acknowledged)
    assert evidence_on_chain(homes.urls[0]) == []
    assert "sound" in amends("verify", "--home", homes[0].path).stdout


def test_a_node_whose_chain_is_wiped_syncs_and_one_whose_record_is_lost_sits_out(homes):
    homes.create(4).start(0, 1, 2, 3)
    wait_for_blocks(homes.urls, 5)
    for lost in (homes[3].chain_file, homes[3].signing_file):
        homes.kill(3)
        lost.unlink()
        homes.start(3)
        wait_for_blocks(homes.urls, 5)
    assert homes.output(3).count("signing.db is missing") == 1
    assert evidence_on_chain(homes.urls[0]) == []
    assert_agreement(homes.urls)


def test_a_full_disk_ends_the_process_with_the_cause_and_it_starts_cleanly_with_room(homes):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    homes.create(1).start(0, preexec_fn=small_disk, stderr=subprocess.PIPE, text=True)
    process = homes.running.pop(0)
    (line,) = process.communicate(timeout=PATIENCE_SECONDS)[1].splitlines()
    assert (process.returncode, "make room" in line, ".db" in line) == (1, True, True)
    assert http(f"{homes.urls[0]}/health") == (None, None)
    homes.start(0)
    wait_until(lambda: height_of(homes.urls[0]) > 0, "the chain")
    wait_for_blocks(homes.urls)
    assert "starts at height 0" not in homes.output(0).partition("starts at height 0")[2]


def test_a_second_process_cannot_open_the_same_home(lone_node):
    line = error_of("node", "--home", lone_node[0].path)
    assert f"another process is using {lone_node[0].path}" in line
