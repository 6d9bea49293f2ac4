import pickle
import tomllib

import pytest

import amends
from devnet.scenario.library import scenario_as_toml
from tests.devnet.scenario.samples import page, refusal
from tests.simulated import passes
from tests.test_docs import blocks

SET = "name,power\na,3\nb,3\nc,3\nd,2\n"
TABLES = [{"name": name, "power": power} for name, power in zip("abcd", (3, 3, 3, 2), strict=True)]


def test_a_scenario_replays_without_the_files_that_it_named(folder):
    files = [
        folder.write("1.json", page([("AA", 2**55 + 1), ("BB", 2**55)], 4)),
        folder.write("2.json", page([("CC", 2**55), ("DD", 2**55)], 4)),
        folder.write("m.csv", ",X eu-west-1,y,z\nX eu-west-1,2,30.5,0\ny,31,3,9\nz,0,9,1"),
    ]
    network = {"latency": "m.csv", "regions": {"X eu-west-1": 3, "Y": 1}, "delay": "5ms"}
    scenario = folder.scenario(validators=["2.json", "1.json"], network=network)
    for file in files:
        file.unlink()
    assert scenario.names == ["AA", "BB", "CC", "DD"] and folder.warnings == []
    assert sorted(scenario.regions()) == ["eu-west-1"] * 3 + ["y"]
    assert folder.scenario(**tomllib.loads(scenario_as_toml(scenario))) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_files_are_found_beside_the_scenario_and_warnings_reach_the_caller(folder):
    folder.write("set.csv", SET + "idle,0")
    path = folder.write("s.toml", 'heights = 2\nvalidators = "set.csv"')
    with pytest.warns(amends.InputWarning, match="left out 1 of 5"):
        summary = amends.simulate(path).summary()
    assert [each["power"] for each in summary["validators"]] == [3, 3, 3, 2]


def test_a_round_trip_delays_a_chain_as_half_of_it_in_delay_does():
    def block_time_ms(**network):
        listed = [{"name": region, "region": region} for region in "abcd" if "latency" in network]
        run = passes(heights=6, block_interval="0ms", validator=listed, network=network)
        return run.summary().block_time_ms.mean

    latency = {start: dict.fromkeys("abcd", 160) for start in "abcd"}
    expected_ms = pytest.approx(block_time_ms(delay="100ms"), rel=0.05)
    assert block_time_ms(latency=latency, delay="20ms") == expected_ms


def test_keys_that_agree_may_stand_together(folder):
    folder.write("set.csv", SET)
    placed = [{**each, "region": "x"} for each in TABLES]
    assert folder.scenario(nodes=4, validators="set.csv", validator=placed).regions() == ["x"] * 4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"nodes": 5, "validators": "set.csv"}, "nodes is 5, but validators lists 4"),
        ({"nodes": 4, "validator": TABLES[:3]}, "nodes is 4, but [[validator]] lists 3"),
        ({"validators": "set.csv", "validator": TABLES[:3]}, "disagree about d"),
        ({"validators": 7}, "write nodes = 7"),
        ({"validators": TABLES}, "write [[validator]]"),
        ({"validators": ""}, "give a file's path"),
        ({"validators": "absent.csv"}, "cannot read"),
        ({"validator": [{"name": "a"}, {"name": "b c"}]}, "validator 2: 'b c' cannot be a name"),
        ({"validator": [{"name": "a"}, {"name": "A"}]}, "two validators are called"),
        ({"validator": [{"name": "a", "region": ""}]}, "cannot be a region"),
    ],
)
def test_wrong_validators_are_refused_in_words(folder, keys, words):
    folder.write("set.csv", SET)
    message = refusal(folder.scenario, **keys)
    assert message.startswith("s.toml") and words in message


def test_a_third_in_one_hand_is_pointed_out_once_and_not_for_plain_nodes(folder):
    folder.write("set.csv", "name,power\nwhale,44\na,28\nb,28")
    replay = tomllib.loads(scenario_as_toml(folder.scenario(validators="set.csv")))
    assert folder.warned("whale holds 44.0%") == 1
    folder.scenario(**replay)
    folder.scenario(nodes=2)
    assert folder.warned("whale holds 44.0%") == len(folder.warnings) == 2


def test_the_examples_of_the_manual_are_read_without_a_warning(folder):
    table, matrix = blocks("networks", "csv")
    folder.write("page1.json", page([(f"A{index}", 5) for index in range(100)], 120))
    folder.write("page2.json", page([(f"B{index}", 4) for index in range(20)], 120))
    assert folder.scenario(**tomllib.loads(blocks("networks", "toml")[0])).nodes == 120
    network = {"latency": str(folder.write("m.csv", matrix)), "regions": {"lab": 1, "eu-west-1": 1}}
    assert folder.scenario(nodes=2, network=network).distances_ms() == [[0, 12], [12, 0]]
    folder.write("set.csv", table)
    assert folder.scenario(validators="set.csv", network={"latency": "aws"}).nodes == 4
    assert folder.warnings == []
