"""A throwaway devnet, and what it spends over a stretch of time."""

import asyncio
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from devnet.live.launcher.launch import Devnet, claimed, launched
from devnet.live.layout.folder import Folder
from devnet.scenario.blueprint import Blueprint

FLAT_OUT = "0ms"


class Reading(NamedTuple):
    seconds: float
    blocks: int
    cpu_seconds: float  # user and system, as the mean of the running nodes
    frames: int

    def since(self, earlier: "Reading") -> "Reading":
        return Reading(*(now - then for now, then in zip(self, earlier, strict=True)))  # type: ignore[arg-type]

    @property
    def blocks_per_second(self) -> float:
        return self.blocks / self.seconds

    @property
    def cpu_ms_per_block(self) -> float:
        return 1000 * self.cpu_seconds / max(self.blocks, 1)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    # Not the system's temporary folder, which may be in memory, where fsync is free.
    with tempfile.TemporaryDirectory(prefix=".amends-bench-", dir=".") as directory:
        yield Path(directory)


@asynccontextmanager
async def rig(blueprint: Blueprint) -> AsyncIterator[Devnet]:
    with scratch_folder() as directory, claimed(Folder(directory), blueprint):
        async with launched(Folder(directory)) as devnet:
            devnet.observer.last_height = 1  # reading the history would cost the nodes time
            await devnet.first_block()
            devnet.observer.poll_seconds = 1
            yield devnet


def processes(devnet: Devnet) -> list[psutil.Process]:
    pids = (devnet.supervisor.pid(node.name) for node in devnet.observer.nodes)
    return [psutil.Process(pid) for pid in pids if pid]


async def read(devnet: Devnet) -> Reading:
    devnet.require_running()
    await devnet.observer.poll_all()
    cpu = [sum(process.cpu_times()[:2]) for process in processes(devnet)]
    frames = sum(node.messages_sent for node in devnet.observer.nodes)
    return Reading(time.monotonic(), devnet.observer.height, sum(cpu) / len(cpu), frames)


async def spent(devnet: Devnet, seconds: float) -> Reading:
    before = await read(devnet)
    await asyncio.sleep(seconds)
    return (await read(devnet)).since(before)
