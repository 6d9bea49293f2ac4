"""Real nodes that the genesis does not name."""

import msgspec
import pytest
from msgspec.structs import replace

from consensus.chain.messages import Change
from devnet.scenario.blueprint import Blueprint
from node.api.approvals import PATH, signed_order
from node.home import Config, write_genesis
from tests.node.links import free_address
from tests.processes import get, height_of, http, wait_for_blocks, wait_until


def make_newcomer(homes, index, peers):
    home = homes[index]
    home.path.mkdir()
    home.create_key()
    write_genesis(home.genesis_file, homes[0].genesis())
    addresses = {f"node{peer}": homes[peer].config().listen for peer in peers}
    home.write_config(Config(api=free_address(), listen=free_address(), peers=addresses))
    homes.urls = [*homes.urls, f"http://{home.config().api}"]


def admit(homes, host, guest, with_address=False):
    config, name = homes[host].config(), f"node{guest}"
    keys = config.keys | {name: homes[guest].key().public.hex()}
    peers = config.peers | ({name: homes[guest].config().listen} if with_address else {})
    homes[host].write_config(replace(config, keys=keys, peers=peers))


def approve(homes, by, index, power):
    change = Change(f"node{index}", homes[index].key().public, power)
    for each in by:
        url, home = homes.urls[each], homes[each]
        order = signed_order(home.key(), home.genesis().hash, change, height_of(url))
        assert http(url + PATH, msgspec.json.encode(order)) == (200, {})


def power_of(url):
    return get(f"{url}/status")["power"]


@pytest.mark.parametrize("version", [1, 2])
def test_an_observer_links_once_listed_follows_the_chain_and_passes_a_write_on(homes, version):
    founder = homes.create(1)[0]
    blueprint = Blueprint(nodes=1, policy="adaptive", block_interval="50ms")
    write_genesis(founder.genesis_file, blueprint.genesis([founder.key().public], 0, version))
    make_newcomer(homes, 1, peers=[0])
    homes.start(0, 1)
    host, guest = homes.urls
    wait_until(lambda: "is unknown here" in homes.output(0), "the refusal")
    advice = f"amends approve node1 --power 0 --public-key {homes[1].key().public.hex()}"
    wait_until(lambda: advice in homes.output(1), "the advice")
    assert height_of(guest) == 0

    admit(homes, 0, 1)
    wait_for_blocks(homes.urls)
    assert http(f"{guest}/tx?wait=commit", b"seen=yes")[0] == 200
    assert (get(f"{host}/status")["peers"], power_of(guest)) == (["node1"], 0)

    good = homes[0].config()
    homes[0].config_file.write_text("[peers")
    wait_until(lambda: "The peers stay as they were" in homes.output(0), "the complaint")
    wait_for_blocks(homes.urls)

    homes[0].write_config(replace(good, keys={}))
    wait_until(lambda: get(f"{host}/status")["peers"] == [], "the end of the link")
    assert "Traceback" not in homes.output(0) + homes.output(1)


def test_a_node_that_was_down_while_all_validators_were_replaced_catches_up(homes):
    homes.create(1, policy="round-robin")
    make_newcomer(homes, 1, peers=[0])
    make_newcomer(homes, 2, peers=[])
    first, second, sleeper = homes.urls
    admit(homes, 0, 1)
    admit(homes, 1, 2)
    admit(homes, 2, 1, with_address=True)
    homes.start(0, 1)
    wait_for_blocks([first, second])
    approve(homes, [0], 1, power=1)
    wait_until(lambda: power_of(first) == power_of(second) == 1, "the newcomer's power")
    approve(homes, [0, 1], 0, power=0)
    wait_until(lambda: power_of(first) == 0, "the leaving")
    wait_for_blocks([first, second], 10)  # the leaver goes on as an observer
    homes.stop(0)

    homes.start(2)
    height = wait_for_blocks([second, sleeper], 5)
    assert get(f"{sleeper}/blocks/{height}") == get(f"{second}/blocks/{height}")
    assert "lost the link" not in homes.output(2)
