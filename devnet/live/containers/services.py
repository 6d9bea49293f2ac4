"""What runs in the containers.

Each validator makes its key in its own volume and publishes the public half. The dashboard
makes the genesis from those, once. So no container ever sees another's key.
"""

import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from consensus.errors import InputError
from consensus.genesis import Genesis
from devnet.live.containers.compose import read_choices
from devnet.live.containers.service_names import service_names
from devnet.live.control.director import Director
from devnet.live.control.faulty_node import FaultyNode
from devnet.live.dashboard.server import Dashboard
from devnet.live.launcher.launch import dashboard_url
from devnet.live.launcher.signals import stop_signals
from devnet.live.layout.folder import read_token, write_token
from devnet.live.layout.homes import Endpoint, configs, on_hosts
from devnet.live.layout.ports import LOOPBACK
from devnet.live.monitor.attach import in_background
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.requests import new_session
from devnet.scenario.blueprint import Blueprint
from node.errors import Failure
from node.files import read_text, write_file
from node.home import DEFAULT_PORT, Home, read_genesis, write_genesis
from node.process import run_async
from node.signals import is_ignored

_SETUP_SECONDS = 300


def run_validator(name: str, home: Home, shared: Path) -> None:
    _exit_cleanly_on_sigterm()
    key = home.key() if home.key_file.exists() else home.create_key()
    if not home.genesis_file.exists():
        write_file(shared / f"{name}.pub", key.public.hex())
        _wait_for([shared / "genesis.json"], "the dashboard container")
        write_file(home.config_file, read_text(shared / f"{name}.toml"))
        write_genesis(home.genesis_file, read_genesis(shared / "genesis.json"))
    _wait_for([shared / "token"], "the dashboard container")
    run_async(FaultyNode(home, read_token(shared / "token"), waits_for_orders=False).run())


def run_dashboard(choices: str, port: int, shared: Path) -> None:
    _exit_cleanly_on_sigterm()
    blueprint = read_choices(choices)
    endpoints = on_hosts(service_names(blueprint.names), DEFAULT_PORT)
    if not (shared / "genesis.json").exists():
        _found_chain(blueprint, endpoints, shared)
    genesis = read_genesis(shared / "genesis.json")
    blueprint = read_choices(choices, genesis.version)
    require_same_chain(blueprint, genesis)
    run_async(_serve(blueprint, genesis, endpoints, read_token(shared / "token"), port))


def require_same_chain(blueprint: Blueprint, genesis: Genesis) -> None:
    keys = [bytes.fromhex(validator.public_key) for validator in genesis.validators]
    problem = "the volumes hold a chain with other settings"
    try:
        if len(keys) == blueprint.nodes and (
            blueprint.genesis(keys, genesis.time_ms, genesis.version) == genesis
        ):
            return
    except InputError:
        problem = f"the volumes hold a chain of version {genesis.version}, and this needs a new one"
    raise InputError(
        f"{problem}; restore its compose file, "
        "or delete that chain with: docker compose down --volumes"
    )


def _found_chain(blueprint: Blueprint, endpoints: Sequence[Endpoint], shared: Path) -> None:
    key_files = [shared / f"{name}.pub" for name in blueprint.names]
    _wait_for(key_files, "a validator's container")
    write_token(shared / "token")
    planned = configs(blueprint.names, blueprint.topology, endpoints)
    for name, config in zip(blueprint.names, planned, strict=True):
        write_file(shared / f"{name}.toml", config.as_toml())
    keys = [bytes.fromhex(read_text(path)) for path in key_files]
    # Last, because the validators take it as the sign that all is ready.
    write_genesis(shared / "genesis.json", blueprint.genesis(keys, time.time_ns() // 1_000_000))


async def _serve(
    blueprint: Blueprint, genesis: Genesis, endpoints: Sequence[Endpoint], token: str, port: int
) -> None:
    async with new_session() as session:
        observer = Observer(genesis, [endpoint.url for endpoint in endpoints], session)
        director = Director(observer, blueprint, token, supervisor=None)
        with stop_signals() as stopping:
            async with (
                Dashboard(observer, director, token).serving(f"0.0.0.0:{port}"),
                in_background(observer.run(), director.run()),
            ):
                print(f"Dashboard: {dashboard_url(f'{LOOPBACK}:{port}', token)}", flush=True)
                await stopping.wait()


def _wait_for(paths: Sequence[Path], writer: str) -> None:
    deadline = time.monotonic() + _SETUP_SECONDS
    while missing := [path for path in paths if not path.exists()]:
        if time.monotonic() > deadline:
            raise Failure(
                f"{missing[0]} has not appeared in {_SETUP_SECONDS} s; {writer} writes it, "
                "so check that all containers run, and read their logs"
            )
        time.sleep(0.1)


def _exit_cleanly_on_sigterm() -> None:
    if not is_ignored(signal.SIGTERM):
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
