"""Reaching the launcher of a running devnet."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

from devnet.live.launcher.client import LauncherClient
from devnet.live.layout.folder import Folder
from devnet.live.monitor.requests import new_session
from node.process import run_async

T = TypeVar("T")


def with_launcher(directory: Path, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
    async def connect() -> T:
        async with new_session() as session:
            return await work(LauncherClient(Folder(directory), session))

    return run_async(connect())
