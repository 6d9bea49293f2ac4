"""An operator's orders to its own node, and what the API then shows."""

import msgspec
import pytest

from consensus.chain.messages import Change
from consensus.crypto.keys import PrivateKey
from node.api.approvals import PATH, signed_order
from tests.processes import Homes, get, height_of, http, wait_for_blocks, wait_until

NEWCOMER = PrivateKey(bytes(range(32)))


@pytest.fixture
def ruler(tmp_path):
    """A validator whose approval alone is a quorum, before and after the newcomer joins."""
    homes = Homes(tmp_path).create(1)
    try:
        homes.start(0)
        wait_for_blocks(homes.urls, 1)
        yield homes
    finally:
        homes.clean_up()


def order(homes, change, key=None):
    home = homes[0]
    signed = signed_order(key or home.key(), home.genesis().hash, change, height_of(homes.urls[0]))
    return msgspec.json.encode(signed)


def enact(homes, change):
    url, body = homes.urls[0], order(homes, change)
    assert http(url + PATH, body) == (200, {})

    def power():
        listed = get(f"{url}/validators")["validators"]
        return sum(each["power"] for each in listed if each["name"] == change.name)

    wait_until(lambda: power() == change.power, "the change")
    return body, height_of(url)


def test_each_height_shows_its_own_validators_and_an_old_order_cannot_be_replayed(ruler):
    url, own = ruler.urls[0], ruler[0].key().public
    enact(ruler, Change("node0", own, 100))
    joining, joined = enact(ruler, Change("new", NEWCOMER.public, 1))
    enact(ruler, Change("new", NEWCOMER.public, 0))

    status, answer = http(url + PATH, joining)
    assert (status, "approve it again" in answer["error"]) == (409, True)
    first, then, now = (get(f"{url}/validators{q}") for q in ("?height=1", f"?height={joined}", ""))
    assert first["validators"] == [{"name": "node0", "public_key": own.hex(), "power": 1}]
    assert [each["name"] for each in then["validators"]] == ["node0", "new"]
    assert [each["name"] for each in now["former"]] == ["new"]
    assert get(f"{url}/reputation")["validators"][1]["label"] == "absent"
    assert get(f"{url}/reputation/new")["history"][0]["height"] > 1
    assert http(f"{url}/reputation/new/explanation?height=1")[0] == 404
    assert get(f"{url}/reputation/new/explanation")["power"] == 0
    assert 'amends_validator_power{validator="new"} 0' in http(f"{url}/metrics")[1]


def test_only_the_nodes_own_key_can_order_it_and_an_impossible_change_is_refused(ruler):
    url, own = ruler.urls[0] + PATH, ruler[0].key().public
    assert http(url, order(ruler, Change("new", NEWCOMER.public, 1), key=NEWCOMER))[0] == 403
    assert http(url, b"{}")[0] == 400
    status, answer = http(url, order(ruler, Change("node0", own, 0)))
    assert (status, "last validator" in answer["error"]) == (400, True)
