"""amends up"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from typer import Option

from amends.checking import check
from amends.cli import options
from amends.cli.options import DEFAULT_DIR, with_flags
from amends.cli.printing import say
from consensus.errors import InputError
from devnet.live.launcher.detach import detach
from devnet.live.launcher.launch import Interrupted, claimed, dashboard_url, launched
from devnet.live.layout.folder import Folder
from devnet.scenario.blueprint import Blueprint, parse_assignments
from node.output.streams import unblock_output
from node.process import run_async


def up(
    nodes: options.Nodes = None,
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
    stored = folder.manifest().blueprint if folder.exists() else None
    blueprint = with_flags(
        stored or Blueprint(),
        settings,
        timeouts,
        nodes=nodes,
        policy=policy,
        block_interval=block_interval,
        topology=topology,
        app=app,
    )
    if stored and (changed := blueprint.differences(stored)):
        raise InputError(
            f"the devnet in {directory} was made with other settings ({', '.join(changed)}); "
            "leave those options out to resume it, or choose another --dir"
        )
    check([blueprint], parse_assignments(settings))
    with claimed(folder, blueprint, port):
        if not detached:
            unblock_output()
            run_async(_in_foreground(folder))
            say(f"Stopped. The chain stays in {directory}.")
            return
        detach(lambda ready: run_async(_in_background(folder, ready)), directory / "launcher.log")
    down = folder.command("down")
    say(f"The devnet in {directory} is {'resumed' if stored else 'up'}; stop it with: {down}")
    _print_addresses(folder)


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
    for name, url in zip(manifest.blueprint.names, manifest.node_urls, strict=True):
        say(f"{name}: {url}")
    say(f"Dashboard: {dashboard_url(manifest.dashboard_address, folder.token())}")
