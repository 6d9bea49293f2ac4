"""What version 1 of each format stored must open in every later release.

Never regenerate `version1/`. Its chain has one validator, whose secret key is all zeros.
Nor `version1_weighted/`: the first release made it with `draw=weighted`, and muted node3 for a
while so that the weights differ. The key of each of its four validators repeats its number.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.gossip.frames import decode_frame
from consensus.gossip.handshake import Handshake
from devnet.live.layout.folder import write_token
from devnet.live.layout.ports import Reservation
from node.home import read_genesis
from tests.processes import amends, assert_agreement, get, wait_for_blocks
from tests.simulated import load_scenario

STORED = Path(__file__).with_name("version1")
WEIGHTED = Path(__file__).with_name("version1_weighted")
SECRET = bytes(32)


def restore(home, secret):
    key = {"version": 1, "public_key": PrivateKey(secret).public.hex(), "secret_key": secret.hex()}
    home.key_file.write_text(json.dumps(key))
    for dump in home.path.glob("*.sql"):
        with closing(sqlite3.connect(dump.with_suffix(".db"))) as connection:
            connection.executescript(dump.read_text())


def test_a_devnet_of_version_1_verifies_and_resumes(devnet):
    shutil.copytree(STORED / "devnet", devnet.path)
    write_token(devnet.folder.token_file)
    home = devnet.folder.home("node0")
    restore(home, SECRET)
    assert "sound" in amends("verify", "--home", home.path).stdout
    devnet.up()
    assert get(f"{devnet.urls[0]}/kv/greeting")["value"] == "hello"
    assert "signs nothing" not in home.log_file.read_text()


def test_weighted_draws_of_version_1_resume_grow_and_verify_and_are_still_warned_of(devnet):
    shutil.copytree(WEIGHTED, devnet.path)
    write_token(devnet.folder.token_file)
    for index in range(4):
        home = devnet.folder.home(f"node{index}")
        for shared in ("genesis.json", "chain.sql"):
            shutil.copy(WEIGHTED / shared, home.path)
        restore(home, bytes([index]) * 32)
    assert "can steer the order of proposers" in devnet("up", "--detach").stderr
    devnet.processes()
    assert wait_for_blocks(devnet.urls, 5) > 16
    assert_agreement(devnet.urls)
    assert get(f"{devnet.urls[3]}/kv/greeting")["value"] == "hello"
    assert [each["power"] for each in get(f"{devnet.urls[0]}/validators")["validators"]] == [1] * 4
    assert "sound" in amends("verify", "--home", home.path).stdout
    assert home.genesis_file.read_text() == (WEIGHTED / "genesis.json").read_text()


def test_a_manifest_of_version_1_gains_no_key_when_its_ports_change(devnet):
    shutil.copytree(STORED / "devnet", devnet.path)
    before = json.loads((devnet.path / "devnet.json").read_text())
    with closing(Reservation()) as ports:
        port = 10_000 + ports.any_free(1)[0] % 10_000  # below those that the kernel hands out
        devnet.folder.reclaim_ports(port, ports)
    moved = {"ports": [port, port + 1, port + 2], "ports_were_chosen": True}
    assert json.loads((devnet.path / "devnet.json").read_text()) == before | moved


@pytest.mark.parametrize(
    ("options", "feature"),
    [
        ("--validators set.csv", "names or powers"),
        ("--set proposer_window=50", "proposer_window"),
        ("--scenario load.toml", "load"),
        ("--policy restitution", "policy restitution"),
    ],
)
def test_a_devnet_of_version_1_says_what_needs_a_new_chain(refusal, tmp_path, options, feature):
    shutil.copytree(STORED / "devnet", tmp_path / ".devnet")
    (tmp_path / "set.csv").write_text("name,power\nnode0,5\n")
    (tmp_path / "load.toml").write_text("nodes = 1\n[load]\nrate = 5\n")
    assert f"has no {feature}; that needs a new chain" in refusal(f"up {options}")


def test_a_scenario_of_version_1_loads():
    assert len(load_scenario(str(STORED / "scenario.toml")).faults) == 9


def test_the_frames_of_protocol_1_decode_to_the_same_bytes_and_its_hello_is_named():
    hello, *frames = map(bytes.fromhex, (STORED / "frames.hex").read_text().split())
    genesis = read_genesis(STORED / "devnet" / "node0" / "genesis.json")
    handshake = Handshake(genesis.hash, PrivateKey(SECRET), bytes(32), b"", is_caller=False)
    with pytest.raises(Rejected, match="speaks protocol 1 and this node 2; run the same release"):
        handshake.claimed_key(hello)
    assert len({decode_frame(frame).kind for frame in frames}) == 7
    assert [encode(decode_frame(frame)) for frame in frames] == frames
