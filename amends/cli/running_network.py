"""Reaching the launcher of a running devnet."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

from devnet.live.launcher.client import LauncherClient, ask_launcher
from devnet.live.layout.folder import Folder
from node.process import run_async

T = TypeVar("T")


def with_launcher(directory: Path, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
    return run_async(ask_launcher(Folder(directory), work))
