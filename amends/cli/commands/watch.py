"""amends watch"""

import asyncio
from contextlib import suppress

from amends.cli import options
from amends.cli.options import DEFAULT_DIR
from devnet.live.launcher.asking import overviews
from devnet.live.layout.folder import Folder
from node.process import run_async


def watch(directory: options.Dir = DEFAULT_DIR, urls: options.Urls = None) -> None:
    """Follow a network live, until Ctrl-C."""
    from rich.console import Console

    from devnet.live.monitor.terminal import REFRESH_SECONDS, live_view

    async def follow() -> None:
        async with overviews(Folder(directory), urls) as look:
            with live_view(Console()) as show:
                while True:
                    show(await look())
                    await asyncio.sleep(REFRESH_SECONDS)

    with suppress(KeyboardInterrupt):
        run_async(follow())
