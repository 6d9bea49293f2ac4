"""What version 1 of each format stored must open in every later release.

Never regenerate `version1/`. Its chain has one validator, whose secret key is all zeros.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.gossip.frames import decode_frame
from consensus.gossip.handshake import Handshake
from devnet.live.layout.folder import write_token
from node.home import read_genesis
from tests.processes import amends, get
from tests.simulated import load_scenario

STORED = Path(__file__).with_name("version1")
SECRET = bytes(32)


def test_a_devnet_of_version_1_verifies_and_resumes(devnet):
    shutil.copytree(STORED / "devnet", devnet.path)
    write_token(devnet.folder.token_file)
    home = devnet.folder.home("node0")
    key = {"version": 1, "public_key": PrivateKey(SECRET).public.hex(), "secret_key": SECRET.hex()}
    home.key_file.write_text(json.dumps(key))
    for dump in home.path.glob("*.sql"):
        with closing(sqlite3.connect(dump.with_suffix(".db"))) as connection:
            connection.executescript(dump.read_text())
    assert "sound" in amends("verify", "--home", home.path).stdout
    devnet.up()
    assert get(f"{devnet.urls[0]}/kv/greeting")["value"] == "hello"
    assert "signs nothing" not in home.log_file.read_text()


def test_a_scenario_of_version_1_loads():
    assert len(load_scenario(str(STORED / "scenario.toml")).faults) == 9


def test_the_frames_of_protocol_1_decode_to_the_same_bytes():
    hello, *frames = map(bytes.fromhex, (STORED / "frames.hex").read_text().split())
    genesis = read_genesis(STORED / "devnet" / "node0" / "genesis.json")
    assert Handshake(genesis, 0, PrivateKey(SECRET), bytes(32)).hello == hello
    assert len({decode_frame(frame).kind for frame in frames}) == 7
    assert [encode(decode_frame(frame)) for frame in frames] == frames
