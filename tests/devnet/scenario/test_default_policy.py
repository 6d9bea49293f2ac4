"""New networks get `restitution`, and what was written before keeps its meaning."""

import json
import pickle
import shutil
import tomllib

import msgspec
import pytest
import yaml

import amends as package
from amends.experiments.encoding import decode, encode
from amends.inputs import OwnCode, read_inputs, read_network
from consensus.errors import InputError
from devnet.live.containers.compose import read_choices
from devnet.live.containers.services import require_same_chain
from devnet.live.layout.folder import Folder
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.library import BUNDLED, scenario_as_toml
from devnet.scenario.scenario import Scenario
from devnet.scenario.variant import Variant
from devnet.virtual.engines import run_on
from node.home import read_genesis
from tests.processes import ROOT, amends

RELEASED = ROOT / "tests/node/version1/devnet"
MEANINGS = [
    ({}, "adaptive"),
    ({"version": 1}, "adaptive"),
    ({"version": 2}, "restitution"),
    ({"version": "2"}, "restitution"),
    ({"version": 1, "policy": "restitution"}, "restitution"),
    ({"version": 2, "policy": "adaptive"}, "adaptive"),
]


@pytest.mark.parametrize(("keys", "policy"), MEANINGS)
def test_a_scenario_has_the_policy_of_its_version_and_keeps_it_on_every_round_trip(keys, policy):
    scenario = read_inputs({"heights": 5, **keys}).scenario
    copies = [
        scenario,
        decode(encode(scenario), Scenario),
        pickle.loads(pickle.dumps(scenario)),
        read_inputs(tomllib.loads(scenario_as_toml(scenario))).scenario,
        Variant("slow", block_interval="1s").laid_over(scenario),
        msgspec.convert(msgspec.to_builtins(scenario.blueprint()), Blueprint),
        read_network(keys, None, OwnCode(), Blueprint())[0],
    ]
    assert {each.policy for each in copies} == {policy}


def test_the_bundled_scenarios_run_the_default_except_the_papers():
    policies = {name: read_inputs(name).scenario.policy for name in BUNDLED}
    assert (policies["recovery"], policies["mainnet"]) == ("restitution", "restitution")
    assert policies["paper"] == "paper"


@pytest.mark.parametrize("seed", range(1, 6))
def test_in_the_demo_the_crashed_one_is_out_within_15_heights_and_back_within_30(seed):
    scenario = read_inputs("recovery").scenario
    (crash,), (exclusion,) = scenario.faults, run_on("fast", scenario, seed).history.exclusions
    assert 0 <= exclusion.out_height - crash.start <= 15
    assert 0 <= exclusion.back_height - crash.until <= 30


def test_new_devnets_get_restitution(tmp_path):
    amends("init", "--nodes", 1, "--dir", tmp_path)
    folder = Folder(tmp_path)
    assert folder.manifest().blueprint.policy == "restitution"
    assert folder.home("node0").genesis().policy == "restitution"
    assert "restitution" in repr(package.Devnet())
    assert "adaptive" in repr(package.Devnet(scenario={"nodes": 4}))


def test_files_of_version_1_that_name_no_policy_mean_adaptive(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    genesis_file, manifest_file = tmp_path / "node0/genesis.json", tmp_path / "devnet.json"
    genesis, manifest = json.loads(genesis_file.read_text()), json.loads(manifest_file.read_text())
    assert genesis.pop("policy") == manifest["blueprint"].pop("policy") == "adaptive"
    genesis_file.write_text(json.dumps(genesis))
    manifest_file.write_text(json.dumps(manifest))
    assert read_genesis(genesis_file).hash == read_genesis(RELEASED / "node0/genesis.json").hash
    assert Folder(tmp_path).manifest() == Folder(RELEASED).manifest()

    genesis_file.write_text(json.dumps(genesis | {"version": 2}))
    assert read_genesis(genesis_file).policy == "restitution"


def choices(*options):
    return yaml.safe_load(amends("compose", *options).stdout)["services"]["dashboard"]["command"][
        -1
    ]


def test_a_new_compose_file_founds_a_chain_on_restitution_and_resumes_a_released_one():
    released = read_genesis(ROOT / "tests/node/version1_weighted/genesis.json")
    plain = choices("--set", "draw=weighted")
    assert (read_choices("{}").policy, read_choices(plain).policy) == ("adaptive", "restitution")
    require_same_chain(read_choices(plain, released.version), released)
    insisting = choices("--set", "draw=weighted", "--policy", "restitution")
    with pytest.raises(InputError, match="version 1, and this needs a new one"):
        require_same_chain(read_choices(insisting, released.version), released)
