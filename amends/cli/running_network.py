"""Reaching a running network, by a devnet's folder or by its nodes' URLs."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from devnet.live.launcher.client import LauncherClient
from devnet.live.layout.folder import Folder
from devnet.live.monitor.attach import attached, parse_urls
from devnet.live.monitor.overview import Overview, overview_of
from devnet.live.monitor.requests import new_session
from node.process import run_async

T = TypeVar("T")


def with_launcher(directory: Path, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
    async def connect() -> T:
        async with new_session() as session:
            return await work(LauncherClient(Folder(directory), session))

    return run_async(connect())


@asynccontextmanager
async def overviews(
    directory: Path, urls: list[str] | None
) -> AsyncIterator[Callable[[], Awaitable[Overview]]]:
    """Yields the function that takes one look."""
    if not urls:
        async with new_session() as session:
            yield LauncherClient(Folder(directory), session).overview
        return
    async with attached(parse_urls(urls)) as observer:

        async def look() -> Overview:
            return overview_of(observer)

        yield look
