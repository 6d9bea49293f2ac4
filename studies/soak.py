"""Seven nodes under load, with random kills, pauses and partitions: python -m studies.soak"""

import asyncio
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import Annotated

import typer

from devnet.faults.fault import Fault
from devnet.live.launcher.launch import Devnet, claimed, launched
from devnet.live.layout.folder import Folder
from devnet.live.monitor.attach import in_background
from devnet.live.monitor.requests import Unreachable, request
from devnet.record.history import EQUIVOCATED
from devnet.scenario.blueprint import Blueprint
from node.api.shapes import TransactionResult
from node.errors import Failure, exit_on_error
from node.process import run_async
from node.storage.chain_store import ChainStore
from node.verify import verify

_BLUEPRINT = Blueprint(nodes=7, block_interval="100ms")
_WRITERS = 8
_BATCH = 20


class Soak:
    def __init__(self, devnet: Devnet, seed: int) -> None:
        self._devnet = devnet
        self._chance = Random(seed)
        self._keys = count()
        self.acknowledged: list[bytes] = []
        self.faults = 0

    async def run(self, seconds: float) -> None:
        devnet, observer = self._devnet, self._devnet.observer
        await devnet.first_block()
        deadline = time.monotonic() + seconds
        async with in_background(*(self._write() for _ in range(_WRITERS))):
            while time.monotonic() < deadline:
                devnet.require_running()
                await devnet.director.inject(self._random_fault())
                self.faults += 1
                await asyncio.sleep(self._chance.uniform(1, 6))
        await devnet.director.heal(None)
        goal = observer.height + 10
        await devnet.until(
            lambda: min(observer.history.height, *(node.height for node in observer.nodes)) >= goal,
            "all nodes to catch up",
            180,
        )
        if observer.disagreement:
            raise Failure(observer.disagreement)
        if EQUIVOCATED in observer.history.marks:
            raise Failure("the chain holds evidence against an honest node")

    def _random_fault(self) -> Fault:
        chance = self._chance
        names = chance.sample(_BLUEPRINT.names, _BLUEPRINT.nodes)
        kind = chance.choice(["crash", "crash", "freeze", "partition"])
        duration = f"{chance.randint(200, 5000)}ms"
        size = chance.choice([1, 1, 1, 1, 2, 2, 3, 7 if kind == "crash" else 3])
        if kind == "partition":
            return Fault(
                kind=kind, duration=duration, settings={"groups": (names[:size], names[size:])}
            )
        return Fault(kind=kind, nodes=tuple(names[:size]), duration=duration)

    async def _write(self) -> None:
        """A batch in the background, and one write whose commit is awaited."""
        observer = self._devnet.observer
        while True:
            url = self._chance.choice(observer.nodes).url
            keys = [b"key%d" % next(self._keys) for _ in range(_BATCH)]
            awaited, *others = [key + b"=" + key[::-1] for key in keys]
            with suppress(Unreachable):
                await request(observer.session, f"{url}/txs", list[TransactionResult], body=others)
                await request(
                    observer.session, f"{url}/tx?wait=commit", TransactionResult, body=awaited
                )
                self.acknowledged.append(keys[0])
            await asyncio.sleep(0.05)


async def _soak(folder: Folder, seconds: float, seed: int) -> Soak:
    async with launched(folder) as devnet:
        soak = Soak(devnet, seed)
        await soak.run(seconds)
    return soak


def _audit(folder: Folder, acknowledged: list[bytes]) -> None:
    if not acknowledged:
        raise Failure("no write was acknowledged, so the soak shows nothing; run it for longer")
    for name in _BLUEPRINT.names:
        home = folder.home(name)
        blocks = verify(home, lambda *_: None)
        store = ChainStore(home.chain_file, home.genesis())
        lost = [key for key in acknowledged if store.value(key) != key[::-1]]
        store.database.close()
        if lost:
            raise Failure(f"{name} lacks {len(lost)} acknowledged writes, such as {lost[0]!r}")
        print(f"{name}: {blocks:,} blocks verified, all {len(acknowledged):,} writes present")


def main(seconds: Annotated[float, typer.Option(min=1)] = 600, seed: int = 1) -> None:
    with exit_on_error(), tempfile.TemporaryDirectory() as directory:
        folder = Folder(Path(directory))
        with claimed(folder, _BLUEPRINT):
            soak = run_async(_soak(folder, seconds, seed))
        _audit(folder, soak.acknowledged)
    print(f"Passed: after {soak.faults} faults all nodes agree, with no evidence against any.")


if __name__ == "__main__":
    typer.run(main)
