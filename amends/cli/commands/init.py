"""amends init"""

import re
from contextlib import closing
from typing import Annotated

from typer import Option

from amends.checking import check
from amends.cli import options
from amends.cli.options import DEFAULT_DIR, blueprint_of, comma_list, with_flags
from amends.cli.printing import say
from consensus.errors import InputError
from devnet.live.layout.folder import Folder
from devnet.live.layout.homes import home_in, on_hosts, write_homes
from devnet.live.layout.ports import Reservation
from devnet.live.layout.shell import shell_word
from devnet.scenario.blueprint import parse_assignments
from node.home import DEFAULT_PORT


def init(
    nodes: options.Nodes = None,
    validators: options.Validators = None,
    hosts: Annotated[
        str | None, Option(metavar="A,B,...", help="A HOST or HOST:PORT for each validator.")
    ] = None,
    public_keys: Annotated[
        str | None, Option(metavar="K,L,...", help="From `amends key`, one for each host.")
    ] = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    block_interval: options.BlockInterval = None,
    timeouts: options.Timeout = None,
    topology: options.TopologyName = None,
    app: options.App = None,
    port: Annotated[int | None, Option(help="The first port.")] = None,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Write a home for each validator, with its key, its config and the genesis file."""
    if hosts is not None and nodes is not None:
        raise InputError("--nodes and --hosts both set the number of validators; give one")
    if public_keys is not None and hosts is None:
        raise InputError("--public-keys needs --hosts; give a host for each key")
    endpoints = on_hosts(comma_list(hosts or ""), DEFAULT_PORT if port is None else port)
    base = blueprint_of(validators)
    if validators and hosts is not None and len(endpoints) != base.nodes:
        raise InputError(
            f"there are {len(endpoints)} hosts for {base.nodes} validators; "
            "give one for each, in their order"
        )
    blueprint = with_flags(
        base,
        settings,
        timeouts,
        nodes=nodes if hosts is None else len(endpoints),
        policy=policy,
        block_interval=block_interval,
        topology=topology,
        app=app,
    )
    check([blueprint], parse_assignments(settings))
    if endpoints:
        keys = None if public_keys is None else _parse_keys(public_keys, len(endpoints))
        write_homes(directory, blueprint, endpoints, keys)
        urls = [endpoint.url for endpoint in endpoints]
    else:
        with closing(Reservation()) as ports:
            Folder(directory).create(blueprint, port, ports)
        urls = Folder(directory).manifest().node_urls
    for name, url in zip(blueprint.names, urls, strict=True):
        say(f"{home_in(directory, name).path}  {url}")
    if public_keys:
        say("Each operator adds their own key.json to their home.")
    first = home_in(directory, blueprint.names[0])
    say(f"Run each with: amends node --home {shell_word(first.path)}")


def _parse_keys(text: str, count: int) -> list[bytes]:
    keys = comma_list(text)
    if len(keys) != count:
        raise InputError(f"there are {len(keys)} public keys for {count} hosts; give one for each")
    for number, each in enumerate(keys, start=1):
        if not re.fullmatch("[0-9a-fA-F]{64}", each):
            raise InputError(
                f"public key {number} is not 64 hex digits; copy what amends key prints"
            )
    return [bytes.fromhex(each) for each in keys]
