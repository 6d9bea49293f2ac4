"""`join` and `approve`, with real nodes that no launcher runs."""

import re
import shutil

import pytest

from amends.cli import approving
from consensus.crypto.keys import PrivateKey
from consensus.errors import InputError
from devnet.scenario.blueprint import Blueprint
from node.admitting import admit
from node.home import Home, write_genesis
from tests.node.links import free_address
from tests.processes import ROOT, get, height_of, wait_for_blocks, wait_until

KEY, OTHER_KEY = (PrivateKey(byte * 32).public.hex() for byte in (b"k", b"o"))
ADDRESSES = 'api = "127.0.0.1:1"\nlisten = "127.0.0.1:2"\n'


def powers(url):
    return {each["name"]: each["power"] for each in get(f"{url}/validators")["validators"]}


def test_a_newcomer_replaces_a_validator_by_the_commands_of_the_manual(homes, command, refusal):
    manual = (ROOT / "docs/hosts.md").read_text()
    join, admission, adding, removing = re.findall(r"^amends ((?:join|approve) .*)", manual, re.M)
    homes.create(2).start(0, 1)
    shutil.copy(homes[0].genesis_file, "genesis.json")
    for index, host in enumerate(("alpha", "beta")):
        join = join.replace(f"{host}.example:26601", homes[index].config().listen)
    join = join.replace("--home carol", f"--home {homes[2].path}")
    printed = command(f"{join} --api {free_address()} --listen {free_address()}").out
    key = homes[2].key().public.hex()
    assert admission.replace("KEY", key).replace("net/node0", "THEIR_HOME") in printed
    urls = [*homes.urls, f"http://{homes[2].config().api}"]
    homes.start(2)
    wait_for_blocks(homes.urls)

    def by(index, line):
        return line.replace("KEY", key).replace("net/node0", str(homes[index].path))

    for index in (0, 1):
        assert "as an observer" in command(by(index, admission)).out
    wait_for_blocks(urls)
    for url in urls:
        wait_until(lambda url=url: len(get(f"{url}/status")["peers"]) == 2, "the links")
    assert "carol" in command(f"status --url {','.join(urls)}").out
    assert "this node is an observer" in refusal(by(2, f"{adding} --public-key KEY"))

    first = command(by(0, adding))
    assert (first.err, "by node0, with power 1 of the 2" in first.out) == ("", True)
    rival = command(by(1, adding.replace("--power 1", "--power 5") + " --dry-run"))
    assert "node0 approved carol with the power 1" in rival.err
    assert "by a quorum: carol has power 1" in command(by(1, adding)).out
    wait_until(lambda: all("carol" in powers(url) for url in urls), "the newcomer's power")
    assert "nothing to change" in refusal(by(0, adding))

    for index in (0, 1, 2):
        assert command(by(index, removing)).err == ""
    wait_until(lambda: powers(urls[0]) == {"node0": 1, "carol": 1}, "the leaving")
    homes.stop(1)
    command(f"put after all --url {urls[2]}")
    wait_for_blocks(urls[::2])
    assert command(f"get after --url {urls[0]}").out == "all\n"
    assert "Traceback" not in "".join(map(homes.output, range(3)))


def test_refusals_and_a_warning_before_a_halt(homes, command, refusal, monkeypatch):
    home = f"--home {homes.create(1)[0].path}"
    assert "start it with: amends node" in refusal(f"approve node0 --power 2 {home}", status=1)
    homes.start(0)
    wait_for_blocks(urls := homes.urls)
    own = homes[0].key().public.hex()
    command(f"approve erin --power 0 --public-key {OTHER_KEY} {home}")
    for line, reason in {
        "node0 --power 0": "is the last validator",
        "node0 --power 1": "nothing to change",
        "nod0 --power 0": "did you mean node0",
        "carol --power 1": "needs --public-key",
        "carol --power 1 --public-key 12ab": "no Ed25519 key",
        f"a/b --power 1 --public-key {KEY}": "is no name",
        f"node0 --power 2 --public-key {KEY}": "belongs to another key",
        f"NODE0 --power 1 --public-key {KEY}": "choose another name",
        f"carol --power 1 --public-key {own}": "that key is node0's",
        f"carol --power {2**60} --public-key {KEY}": "would add up to",
        f"carol --power 0 --public-key {own}": "that key is node0's",
        f"carol --power 0 --public-key {OTHER_KEY}": "that key is erin's",
        f"Erin --power 0 --public-key {KEY}": "the name erin has another key",
    }.items():
        assert reason in refusal(f"approve {line} {home}")

    halting = f"approve carol --power 1 --public-key {KEY} {home}"
    assert "would hold 50.0% of the power" in command(f"{halting} --dry-run").err
    wait_for_blocks(urls, 5)
    assert powers(urls[0]) == {"node0": 1}
    assert "until more of these run: carol" in command(halting).err

    wait_until(lambda: get(f"{urls[0]}/status")["silence_ms"] > 2000, "the halt")
    monkeypatch.setattr(approving, "_PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(approving, "_PATIENCE_HEIGHTS", 0)
    assert "no block has carried" in refusal(f"approve carol --power 0 {home}", status=1)


def test_a_chain_of_version_1_says_so_and_takes_an_observer(homes, command, refusal):
    founder = homes.create(1)[0]
    blueprint = Blueprint(nodes=1, policy="adaptive", block_interval="50ms")
    write_genesis(founder.genesis_file, blueprint.genesis([founder.key().public], 0, 1))
    homes.start(0)
    wait_until(lambda: height_of(homes.urls[0]) > 0, "a block")
    line = f"approve carol --public-key {KEY} --home {founder.path} --power"
    assert "a chain of version 1 keeps its validators" in refusal(f"{line} 1")
    command(f"{line} 0")
    assert founder.config().keys == {"carol": KEY}


@pytest.fixture
def genesis(tmp_path):
    keys = [bytes.fromhex(KEY)]
    write_genesis(tmp_path / "genesis.json", Blueprint(nodes=1).genesis(keys, 0))
    return "--genesis genesis.json"


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Node0 --peer node0=a:1", "there is a validator node0"),
        ("a/b --peer node0=a:1", "is no name"),
        ("carol --peer a:1", "is not NAME="),
        ("carol --peer ,", "is empty"),
        ("carol --peer node0=a", "host:port"),
        ("carol --peer node0=a:1,node0=b:1", "twice"),
        ("carol --peer nod0=a:1", "did you mean node0"),
        ("carol --peer erin=00@a:1", "no Ed25519 key"),
        ("carol --peer node0=a:1 --api 80", "host:port"),
    ],
)
def test_a_wrong_join_writes_nothing(line, reason, genesis, refusal, tmp_path):
    assert reason in refusal(f"join {line} {genesis} --home new")
    assert not (tmp_path / "new").exists()


def test_join_keeps_a_key_and_replaces_no_home(genesis, command, refusal, tmp_path):
    key = command("key --home new").out.strip()
    line = f"join carol {genesis} --peer erin={OTHER_KEY}@[::1]:9 --peer dave=a:1 --home new"
    printed = command(line)
    assert key in printed.out
    assert "has no dave" in printed.err
    config = Home(tmp_path / "new").config()
    assert (config.peers["erin"], config.keys) == ("[::1]:9", {"erin": OTHER_KEY})
    assert "will not be replaced" in refusal(line)


@pytest.mark.parametrize(
    "text",
    [
        f"version = 1 # mine\n{ADDRESSES}[peers]",
        f"# mine\n{ADDRESSES}".replace("\n", "\r\n"),
        f'version = 2\n{ADDRESSES}[keys] # mine\nerin = "{OTHER_KEY}"\n[peers]\n',
    ],
)
def test_admitting_keeps_what_the_config_had(text, tmp_path):
    (home := Home(tmp_path)).config_file.write_text(text)
    before = home.config().keys
    admit(home, "a.b", bytes.fromhex(KEY))
    assert (home.config().version, home.config().keys) == (2, before | {"a.b": KEY})
    assert "# mine" in home.config_file.read_text()


def test_a_config_that_cannot_be_edited_is_left_as_it_is(tmp_path):
    (home := Home(tmp_path)).config_file.write_text(text := ADDRESSES + "keys = {}\n")
    with pytest.raises(InputError, match=f'yourself: carol = "{KEY}"'):
        admit(home, "carol", bytes.fromhex(KEY))
    assert home.config_file.read_text() == text
