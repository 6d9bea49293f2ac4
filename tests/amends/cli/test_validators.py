"""`--validators` and `--scenario`, up to the point where processes would start."""

import json
from pathlib import Path

import pytest

import amends
from consensus.crypto.keys import PrivateKey
from devnet.live.control import capacity
from devnet.live.layout.folder import Folder
from node.home import Home
from tests.devnet.live.unequal import LONGEST, POWERS, write_set

SET = {"ann": 3, "bob": 3, "cy": 2, "di": 2}
FAR = """
validator = [
    { name = "ann", power = 3 }, { name = "bob", power = 3 },
    { name = "cy", power = 2 }, { name = "di", power = 2 },
]
policy = "cosmos"
timeouts = { prevote = "2s" }
network = { latency = "aws", regions = { eu-west-1 = 1, us-east-2 = 1 }, jitter = "1s" }
load = { rate = 0.5 }
"""


@pytest.fixture
def up(command, monkeypatch, tmp_path):
    """Makes or checks the folder, and starts nothing. Returns the blueprint and the warnings."""
    monkeypatch.setattr("amends.cli.commands.up.detach", lambda *_: None)
    write_set(tmp_path, SET)
    (tmp_path / "far.toml").write_text(FAR)

    def run(options=""):
        warnings = command(f"up --detach {options}".strip()).err
        return Folder(Path(".devnet")).manifest().blueprint, warnings

    return run


def test_a_new_devnet_is_of_version_2_where_weighted_draws_need_no_warning(up):
    blueprint, warnings = up("--validators set.csv --set draw=weighted")
    assert ({each.name: each.power for each in blueprint.members}, warnings) == (SET, "")
    for file in ("devnet.json", "ann/genesis.json"):
        assert json.loads(Path(".devnet", file).read_text())["version"] == 2
    assert up() == up("--validators set.csv") == (blueprint, "")


def test_flags_override_a_scenario_and_the_folder_keeps_the_result(up, tmp_path):
    write_set(tmp_path, {"ed": 1, "flo": 1, "gus": 1, "hal": 1, "ida": 1})
    blueprint, _ = up("--scenario far.toml --validators set.csv --timeout propose=3s")
    assert (blueprint.names[-1], blueprint.policy, blueprint.load.rate) == ("ida", "cosmos", 0.5)
    assert (blueprint.timeouts.propose, blueprint.timeouts.prevote) == ("3s", "2s")
    assert set(blueprint.regions()) == {"eu-west-1", "us-east-2"}
    assert blueprint.network.longest_delay_ms(blueprint.placed()) > 1030


@pytest.mark.parametrize(
    ("old", "new", "differing"),
    [
        ('"1s"', '"1000ms"', None),
        ("power = 3 }, {", "power = 2 }, {", "validators"),
        ('"di"', '"dot"', "validators"),
        ("us-east-2", "us-west-2", "network"),
        ('"1s"', '"2s"', "network"),
        ("0.5", "5", "load"),
    ],
)
def test_resuming_with_other_validators_links_or_load_is_refused(up, command, old, new, differing):
    made, _ = up("--scenario far.toml")
    Path("far.toml").write_text(FAR.replace(old, new))
    if differing:
        assert f"other settings ({differing})" in command("up --scenario far.toml", 2).err
    else:
        assert up("--scenario far.toml")[0] == made


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("up --validators set.csv --nodes 5", "nodes is 5, but 4 validators are listed"),
        ("compose --validators set.csv --nodes 5", "nodes is 5, but 4 validators are listed"),
        ("init --validators set.csv --hosts a,b", "2 hosts for 4 validators"),
        ("init --validators set.csv --hosts a,b,c,d --public-keys 00", "1 public keys for 4"),
        ("up --validators missing.csv", "cannot read missing.csv"),
        ("up --scenario missing", "no file and no bundled scenario"),
    ],
)
def test_what_does_not_fit_is_refused_before_anything_is_written(up, refusal, line, words):
    assert words in refusal(line)
    assert not Path(".devnet").exists()


def test_hosts_and_keys_go_to_the_validators_in_order(command, tmp_path):
    keys = [PrivateKey(bytes([number]) * 32).public.hex() for number in range(4)]
    options = f"--validators {write_set(tmp_path)} --hosts a,b,c,d --public-keys {','.join(keys)}"
    assert "net/_token  http://b:26600" in command(f"init {options} --dir net").out
    home = Home(tmp_path / "net" / "_token")
    listed = [(each.name, each.power, each.public_key) for each in home.genesis().validators]
    assert listed == list(zip(POWERS, POWERS.values(), keys, strict=True))
    assert home.config().peers[LONGEST] == "c:26601"


def test_no_home_takes_the_place_of_a_file_of_the_devnet(up, tmp_path):
    names = ["token", "devnet.json", "launcher.lock", "Launcher.log"]
    write_set(tmp_path, dict.fromkeys(names, 1))
    assert up("--validators set.csv")[0].names == names
    homes = {path.parent.name for path in tmp_path.glob(".devnet/*/key.json")}
    assert homes == {f"_{name}" for name in names}


def test_a_devnet_that_would_not_fit_is_refused_with_what_it_needs(up, refusal, monkeypatch):
    monkeypatch.setattr(capacity, "_free_bytes", lambda: 4 * 10**9)
    monkeypatch.setattr(capacity, "_cores", lambda: 2)
    words = "100 validators need about 6.0 GB of memory, and 4.0 GB is free"
    assert words in refusal("up --nodes 100")
    with pytest.raises(amends.InputError, match=words):
        amends.Devnet(100).start()
    assert "they share 2 cores" in up("--nodes 30")[1]


def test_python_takes_the_same_validators_and_scenario(up):
    tables = [{"name": name, "power": power} for name, power in SET.items()]
    given = ("set.csv", Path("set.csv"), ["set.csv"], tables)
    assert {amends.Devnet(validators=each)._blueprint.members for each in given} == {
        amends.Devnet(scenario="far.toml")._blueprint.members
    }
    net = amends.Devnet(scenario="far.toml", policy="aptos", timeouts={"propose": "3s"})
    assert net._blueprint == up("--scenario far.toml --policy aptos --timeout propose=3s")[0]
    for bad in (7, [], {"ann": "x"}, ["set.csv", {}]):
        with pytest.raises(amends.InputError, match="validators"):
            amends.Devnet(validators=bad)
