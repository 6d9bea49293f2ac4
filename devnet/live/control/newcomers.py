"""Gives a running devnet another node: a home, ports, links and a process."""

import secrets
from collections.abc import Collection, Sequence

from consensus.crypto.keys import PrivateKey
from consensus.errors import InputError, suggestion
from consensus.limits import MAX_VALIDATORS
from devnet.live.control.capacity import require_room_for_one
from devnet.live.control.director import Director
from devnet.live.layout.added import require_unused
from devnet.live.layout.folder import Folder
from devnet.live.layout.ports import Reservation
from devnet.live.monitor.observer import Observer
from devnet.scenario.members import Member, check_names
from devnet.scenario.network import regions_of
from node.peers.directory import MAX_OBSERVERS


class Newcomers:
    def __init__(
        self, observer: Observer, director: Director, folder: Folder, ports: Reservation
    ) -> None:
        self._observer = observer
        self._director = director
        self._folder = folder
        self._ports = ports

    def check(self, name: str, region: str | None, chain_keys: Collection[str]) -> bytes:
        """Makes nothing. Returns its key if it has one already, and else one like it."""
        nodes, home = self._observer.nodes, self._folder.home(name)
        check_names([*(Member(node.name) for node in nodes), self._member(name, region)])
        if len(nodes) >= MAX_VALIDATORS:
            raise InputError(
                f"a devnet has at most {MAX_VALIDATORS} nodes; give power to one that it has"
            )
        require_few_observers([node.name for node in nodes if node.number is None] + [name])
        require_unused(home)
        require_room_for_one()
        if not home.key_file.exists():
            return PrivateKey(secrets.token_bytes(32)).public
        key = home.key().public
        observers = [node.name for node in self._director.nodes if node.number is None]
        if key.hex() in chain_keys or key in (self._folder.home(n).key().public for n in observers):
            raise InputError(
                f"the key in {home.path} is another node's; delete it, and {name} gets a new one"
            )
        return key

    def start(self, name: str, region: str | None) -> None:
        """After `check`. The director starts its process in a moment."""
        manifest = self._folder.add(self._member(name, region), self._ports)
        self._observer.lineup.include(name).url = manifest.node_urls[-1]
        self._director.take_charge_of(manifest.members)
        shown = self._observer.lineup.in_short(name)
        self._observer.journal.add(self._observer.height, f"{shown} starts as an observer")

    def _member(self, name: str, region: str | None) -> Member:
        manifest = self._folder.manifest()
        network, member = manifest.blueprint.network, Member(name, region=region)
        if network.latency is None:
            return member
        if region is None:
            return Member(name, region=manifest.members[0].region)
        if region not in (regions := regions_of(network.latency)):
            raise InputError(f"this devnet has no region {region!r}; {suggestion(region, regions)}")
        network.distances_ms([*manifest.members, member])
        return member


def require_few_observers(names: Sequence[str]) -> None:
    """Of the nodes that have never had power."""
    if len(names) > MAX_OBSERVERS:
        raise InputError(
            f"a devnet has at most {MAX_OBSERVERS} nodes that are yet to get power, and "
            f"{names[MAX_OBSERVERS]} is one more; use fewer, or virtual time: amends sim"
        )
