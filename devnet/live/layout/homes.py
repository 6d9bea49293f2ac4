"""Write a home for each validator of a new network."""

import ipaddress
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from consensus.errors import InputError
from devnet.live.layout.ports import LOOPBACK, consecutive
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.topology import Topology, neighbours
from node.home import Config, Home, advice_on_brackets, split_address, write_genesis

# What else lies in a devnet's folder. No validator's name begins with an underscore.
_TAKEN_NAMES = ("devnet.json", "launcher.lock", "launcher.log", "token")


class Endpoint(NamedTuple):
    host: str  # as others reach it
    api_port: int
    peer_port: int

    def address(self, port: int) -> str:
        return f"[{self.host}]:{port}" if ":" in self.host else f"{self.host}:{port}"

    @property
    def url(self) -> str:
        return f"http://{self.address(self.api_port)}"

    def listening_address(self, port: int) -> str:
        """A name may resolve to anything on its own machine, so it listens everywhere."""
        try:
            ipaddress.ip_address(LOOPBACK if self.host == "localhost" else self.host)
        except ValueError:
            return f"0.0.0.0:{port}"
        return self.address(port)


def home_in(directory: Path, name: str) -> Home:
    return Home(directory / (f"_{name}" if name.casefold() in _TAKEN_NAMES else name))


def on_loopback(ports: Sequence[int], nodes: int) -> list[Endpoint]:
    return [Endpoint(LOOPBACK, ports[index], ports[nodes + index]) for index in range(nodes)]


def on_hosts(hosts: Sequence[str], base_port: int) -> list[Endpoint]:
    """Each is HOST or HOST:PORT. The API takes the port, and the peers the next one."""
    endpoints: list[Endpoint] = []
    for text in hosts:
        if ":" in text.rpartition("]")[2]:
            host, port = split_address(text)
        else:
            host = _host(text)
            port = base_port + 2 * sum(each.host == host for each in endpoints)
        endpoint = Endpoint(host, *consecutive(port, 2))
        if any(each.host == host and abs(each.api_port - port) < 2 for each in endpoints):
            raise InputError(f"{text} overlaps another host's two ports; keep them two apart")
        endpoints.append(endpoint)
    return endpoints


def _host(text: str) -> str:
    try:
        return split_address(f"{text}:1")[0]
    except InputError:
        fix = advice_on_brackets(text) or "write a name or an IP address, and maybe :PORT"
        raise InputError(f"{text!r} is no host; {fix}") from None


def configs(
    names: Sequence[str], topology: Topology, endpoints: Sequence[Endpoint]
) -> list[Config]:
    return [
        Config(
            api=own.listening_address(own.api_port),
            listen=own.listening_address(own.peer_port),
            relay=topology != "mesh",
            peers={
                names[peer]: endpoints[peer].address(endpoints[peer].peer_port) for peer in peers
            },
        )
        for own, peers in zip(endpoints, neighbours(topology, len(names)), strict=True)
    ]


def write_homes(
    directory: Path,
    blueprint: Blueprint,
    endpoints: Sequence[Endpoint],
    public_keys: Sequence[bytes] | None = None,
) -> None:
    """Given public keys, the homes get no key: each operator adds their own."""
    homes = [home_in(directory, name) for name in blueprint.names]
    for home in homes:
        if home.path.exists():
            raise InputError(f"{home.path} exists and will not be replaced; choose another --dir")
    if public_keys is None:
        public_keys = [home.create_key().public for home in homes]
    genesis = blueprint.genesis(public_keys, time.time_ns() // 1_000_000)
    planned = configs(blueprint.names, blueprint.topology, endpoints)
    for home, config in zip(homes, planned, strict=True):
        write_genesis(home.genesis_file, genesis)
        home.write_config(config)
