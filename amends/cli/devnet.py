"""up, down, status, watch and logs."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.checking import check
from amends.cli.options import DEFAULT_DIR, with_flags
from amends.cli.printing import print_json, say
from amends.cli.remote import overviews, with_launcher
from consensus.errors import InputError, suggestion
from devnet.live.control.tail import tail
from devnet.live.launcher.client import LauncherClient
from devnet.live.launcher.detach import detach
from devnet.live.launcher.launch import Interrupted, claimed, dashboard_url, launched
from devnet.live.layout.folder import Folder
from devnet.live.monitor.overview import Overview
from devnet.scenario.blueprint import Blueprint, assigned_keys
from node.errors import Failure
from node.output.streams import unblock_output
from node.process import run_async

_REFRESH_SECONDS = 0.25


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
    check([blueprint], assigned_keys(settings))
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


def down(directory: options.Dir = DEFAULT_DIR) -> None:
    """Stop a devnet, and keep its data."""
    with_launcher(directory, LauncherClient.stop)
    say(f"Stopped. The chain stays in {directory}.")


def status(
    as_json: options.Json = False, directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None
) -> None:
    """Take one look at a network."""

    async def look_once() -> Overview:
        async with overviews(directory, urls) as look:
            return await look()

    overview = run_async(look_once())
    if as_json:
        print_json(overview.for_scripts())
    else:
        from rich.console import Console

        from devnet.live.monitor.terminal import headline, node_table

        say(headline(overview))
        Console(width=None if Console().is_terminal else 200).print(node_table(overview.nodes))
        if overview.dashboard:
            say(f"Dashboard: {overview.dashboard}")
    if not overview.agreement:
        raise Failure("the nodes disagree; find where with: amends verify")


def watch(directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None) -> None:
    """Follow a network live, until Ctrl-C."""
    from rich.console import Console

    from devnet.live.monitor.terminal import live_view

    async def follow() -> None:
        async with overviews(directory, urls) as look:
            with live_view(Console()) as show:
                while True:
                    show(await look())
                    await asyncio.sleep(_REFRESH_SECONDS)

    with suppress(KeyboardInterrupt):
        run_async(follow())


def logs(
    node: Annotated[str | None, Argument(help="One node (default: all).")] = None,
    lines: Annotated[int, Option("--lines", "-n", min=1, help="How many, from the end.")] = 200,
    directory: options.Dir = DEFAULT_DIR,
) -> None:
    """Print the nodes' latest log lines, in order of time."""
    folder = Folder(directory)
    names = folder.manifest().blueprint.names
    if node is not None and node not in names:
        raise InputError(f"there is no node {node!r}; {suggestion(node, names)}")
    homes = {name: folder.home(name) for name in ([node] if node else names)}
    entries = sorted(
        (line, name) for name, home in homes.items() for line in tail(home.log_file, lines)
    )[-lines:]
    entries += [
        (line, name) for name, home in homes.items() for line in tail(home.errors_file, lines)
    ]
    for line, name in entries:
        say(f"{name}  {line}")


async def _in_foreground(folder: Folder) -> None:
    from rich.console import Console

    from devnet.live.monitor.terminal import live_view

    with suppress(Interrupted):
        async with launched(folder) as devnet:
            await devnet.first_block()
            _print_addresses(folder)
            with live_view(Console()) as show:
                while not devnet.stopping.is_set():
                    show(devnet.director.overview())
                    await asyncio.sleep(_REFRESH_SECONDS)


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
