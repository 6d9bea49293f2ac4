"""amends up"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from amends.checking import check
from amends.cli import options
from amends.cli.options import DEFAULT_DIR, with_flags
from amends.cli.printing import say, warn_of
from amends.inputs import OwnCode, read_network
from consensus.errors import InputError
from consensus.names import short_names
from devnet.live.control.capacity import check_capacity
from devnet.live.launcher.detach import detach
from devnet.live.launcher.launch import Interrupted, claimed, dashboard_url, launched
from devnet.live.layout.folder import Folder
from devnet.live.layout.manifest import Manifest, require_features
from devnet.scenario.blueprint import Blueprint, parse_assignments
from node.output.streams import unblock_output
from node.process import run_async


def up(
    nodes: options.Nodes = None,
    validators: options.Validators = None,
    scenario: Annotated[
        str | None,
        Option(metavar="FILE", help="Take this scenario's validators, links, load and settings."),
    ] = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    block_interval: options.BlockInterval = None,
    timeouts: options.Timeout = None,
    topology: options.TopologyName = None,
    app: options.App = None,
    port: Annotated[int | None, Option(help="The first of its ports (default: free ones).")] = None,
    detached: Annotated[bool, Option("--detach", "-d", help="Return at the first block.")] = False,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Create a devnet, or resume the one in --dir."""
    folder = Folder(directory)
    stored = folder.manifest() if folder.exists() else None
    usual = stored.blueprint if stored else Blueprint()
    base, named_settings = read_network(scenario, validators or None, OwnCode(), usual)
    blueprint = with_flags(
        base,
        settings,
        timeouts,
        nodes=nodes,
        policy=policy,
        block_interval=block_interval,
        topology=topology,
        app=app,
    )
    if stored:
        _require_same(blueprint, stored, directory)
    check([blueprint], {*named_settings, *parse_assignments(settings)})
    if stored:  # under the rules of its own version, there may be more to say
        genesis, said = folder.home(blueprint.names[0]).genesis(), blueprint.check()
        warn_of(text for text in genesis.check_policy() if text not in said)
    if not folder.is_running():  # or its own nodes would count against it
        warn_of(check_capacity(len(stored.names) if stored else blueprint.nodes))
    with claimed(folder, blueprint, port):
        if not detached:
            unblock_output()
            run_async(_in_foreground(folder))
            say(f"Stopped. The chain stays in {directory}.")
            return
        detach(lambda ready: run_async(_in_background(folder, ready)), folder.errors_file)
    down = folder.command("down")
    say(f"The devnet in {directory} is {'resumed' if stored else 'up'}; stop it with: {down}")
    _print_addresses(folder)


def _require_same(blueprint: Blueprint, stored: Manifest, directory: Path) -> None:
    require_features(blueprint, stored.version)
    if changed := blueprint.differences(stored.blueprint):
        raise InputError(
            f"the devnet in {directory} was made with other settings ({', '.join(changed)}); "
            "leave those options out to resume it, or choose another --dir"
        )


async def _in_foreground(folder: Folder) -> None:
    from rich.console import Console

    from devnet.live.monitor.terminal import REFRESH_SECONDS, live_view

    with suppress(Interrupted):
        async with launched(folder) as devnet:
            await devnet.first_block()
            _print_addresses(folder)
            with live_view(Console()) as show:
                while not devnet.stopping.is_set():
                    show(devnet.director.overview())
                    await asyncio.sleep(REFRESH_SECONDS)


async def _in_background(folder: Folder, announce_ready: Callable[[], None]) -> None:
    with suppress(Interrupted):
        async with launched(folder) as devnet:
            await devnet.first_block()
            announce_ready()
            await devnet.stopping.wait()


def _print_addresses(folder: Folder) -> None:
    manifest = folder.manifest()
    for name, url in zip(short_names(manifest.names), manifest.node_urls, strict=True):
        say(f"{name}: {url}")
    say(f"Dashboard: {dashboard_url(manifest.dashboard_address, folder.token())}")
