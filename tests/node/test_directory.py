"""Who may link to a node, as its config and the chain change."""

import asyncio

import pytest

from consensus.chain.messages import Change
from consensus.chain.roster import Roster
from consensus.crypto.keys import PrivateKey
from consensus.errors import InputError
from consensus.events import FrameReceived, PeerConnected, PeerDisconnected
from node.home import Home
from node.peers.directory import MAX_OBSERVERS, Directory
from node.peers.network import Network
from tests.chains import Forge
from tests.node.links import NOWHERE, config, free_address
from tests.processes import PATIENCE_SECONDS

FORGE = Forge(nodes=4)
ROSTER = Roster(FORGE.genesis)
ERIN = PrivateKey(b"e" * 32)
WITH_ERIN = ROSTER.with_change(Change("erin", ERIN.public, 1), 10)


def directory(own=FORGE.keys[1], roster=ROSTER, can_grow=True, **listed):
    return Directory(own.public, config(**listed), roster, can_grow=can_grow)


def test_a_validator_may_call_unlisted_and_a_leaver_only_if_listed():
    key = FORGE.keys[3].public
    unlisted, listed = directory(), directory(keys={"node3": FORGE.keys[3]})
    assert unlisted.peers[key].may_call
    assert ERIN.public not in unlisted.peers
    for each in (unlisted, listed):
        assert each.follow(ROSTER.with_change(Change("node3", key, 0), 10), 50)
    assert key not in unlisted.peers
    assert listed.peers[key].may_call


def test_the_chain_wins_over_the_config(caplog):
    impostor = directory(keys={"node0": ERIN})
    assert ERIN.public not in impostor.peers
    assert "the chain has another key for node0" in caplog.text
    assert directory(roster=WITH_ERIN, keys={"other": ERIN}).peers[ERIN.public].name == "erin"


def test_observers_are_bounded_and_validators_keep_their_places(caplog):
    crowd = {f"guest{each}": PrivateKey(bytes([each]) * 32) for each in range(100, 170)}
    crowded = directory(keys=crowd)
    assert len(crowded.peers) == 3 + MAX_OBSERVERS
    assert "leaves out guest164" in caplog.text
    crowded.fit_into(3)
    assert [peer.name for peer in crowded.peers.values()] == ["node0", "node2", "node3"]


def test_an_unknown_name_waits_for_the_chain_unless_that_cannot_grow():
    waiting = directory(peers={"erin": NOWHERE})
    waiting.follow(WITH_ERIN, 10)
    assert waiting.peers[ERIN.public].address == NOWHERE
    with pytest.raises(InputError, match="no node 'erin'"):
        directory(peers={"erin": NOWHERE}, can_grow=False)


@pytest.mark.parametrize(
    ("listed", "version"), [({}, 1), ({"name": "erin"}, 2), ({"keys": {"erin": ERIN}}, 2)]
)
def test_a_config_is_written_in_the_oldest_version_that_holds_it(tmp_path, listed, version):
    home, written = Home(tmp_path), config(**listed)
    home.write_config(written)
    read = home.config()
    assert (read.version, read.name, read.keys) == (version, written.name, written.keys)
    assert ("keys" in home.config_file.read_text()) == ("keys" in listed)


async def test_two_that_dial_each_other_keep_one_link_and_a_guest_is_renumbered_on_it():
    events, here, there = asyncio.Queue(), free_address(), free_address()
    ours = directory(peers={"erin": there}, keys={"erin": ERIN})
    host = Network(ours, FORGE.keys[1], events.put_nowait)
    guest = Network(directory(ERIN, peers={"node1": here}), ERIN, print)
    async with asyncio.timeout(PATIENCE_SECONDS), host.linking(here), guest.linking(there):
        while events.empty() or events.get_nowait() != FrameReceived(257, b"guest"):
            if events.empty() and 1 in guest.links:
                guest.links[1].send(b"guest", bulk=False)
            await asyncio.sleep(0.01)
        assert ours.name_of(257) == "erin"
        host.on_commit(WITH_ERIN, 10)
        while await events.get() != PeerDisconnected(257):
            pass
        assert await events.get() == PeerConnected(4)
        assert list(host.links) == [4]
