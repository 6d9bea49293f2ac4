"""A devnet's folder as nodes are added to it."""

import json
from contextlib import closing

import pytest
from msgspec.structs import replace

from consensus.errors import InputError
from devnet.live.control.director import Director
from devnet.live.control.newcomers import Newcomers
from devnet.live.layout.folder import Folder
from devnet.live.layout.ports import Reservation
from devnet.live.monitor.observer import Observer
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from tests.chains import Forge


@pytest.fixture
def ports():
    with closing(Reservation()) as reservation:
        yield reservation


def ring_in(path, ports):
    Folder(path).create(Blueprint(nodes=3, topology="ring"), None, ports)
    return Folder(path)


def test_a_ring_stays_one_and_keeps_a_peer_listed_by_hand_when_it_grows_and_moves(tmp_path, ports):
    folder = ring_in(tmp_path, ports)
    assert "added" not in json.loads((tmp_path / "devnet.json").read_text())
    home, outsider = folder.home("node0"), Forge().keys[0].public.hex()
    peers = home.config().peers | {"guest": "127.0.0.1:9"}
    home.write_config(replace(home.config(), peers=peers, keys={"guest": outsider}))
    dashboard = folder.manifest().dashboard_address
    assert folder.add(Member("token"), ports).dashboard_address == dashboard
    port = 10_000 + ports.any_free(1)[0] % 10_000  # below those that the kernel hands out
    folder.reclaim_ports(port, ports)
    newcomer = folder.home("token")
    assert (newcomer.config().name, newcomer.config().api) == ("token", f"127.0.0.1:{port + 7}")
    assert home.config().keys == {"token": newcomer.key().public.hex(), "guest": outsider}
    assert home.config().peers == {
        "node1": f"127.0.0.1:{port + 4}",
        "token": f"127.0.0.1:{port + 8}",
        "guest": "127.0.0.1:9",
    }
    assert folder.add(Member("next"), ports).ports[-2:] == (port + 9, port + 10)


@pytest.mark.parametrize(
    ("observers", "free_bytes", "cause"),
    [
        (64, 10**9, "at most 64 nodes that"),
        (253, 10**9, "at most 256 nodes"),
        (63, 10**6, "memory"),
    ],
)
def test_a_node_beyond_a_limit_is_refused(
    tmp_path, ports, monkeypatch, observers, free_bytes, cause
):
    monkeypatch.setattr("devnet.live.control.capacity._free_bytes", lambda: free_bytes)
    folder = ring_in(tmp_path, ports)
    observer = Observer(folder.home("node0").genesis(), [None] * 3, session=None)
    director = Director(observer, folder.manifest().blueprint, "", None)
    for number in range(observers):
        observer.lineup.include(f"observer{number}")
    with pytest.raises(InputError, match=cause):
        Newcomers(observer, director, folder, ports).check("carol", None, [])
