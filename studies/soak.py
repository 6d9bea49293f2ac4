"""Random kills, pauses, partitions and changes of validators, under load: python -m studies.soak"""

import asyncio
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import Annotated

import typer

from consensus.errors import InputError
from devnet.faults.fault import Fault
from devnet.live.control.wishes import Wish
from devnet.live.launcher.launch import Devnet, claimed, launched
from devnet.live.layout.folder import Folder
from devnet.live.monitor.attach import in_background
from devnet.live.monitor.requests import Unreachable, request
from devnet.record.history import EQUIVOCATED
from devnet.record.presence import Presence
from devnet.scenario.blueprint import Blueprint
from node.api.shapes import TransactionResult
from node.errors import Failure, exit_on_error
from node.process import run_async
from node.storage.chain_store import ChainStore
from node.verify import verify

_BLUEPRINT = Blueprint(nodes=7, block_interval="100ms")
_MOST_NODES = 10
_FEWEST_VALIDATORS = 4
_POWERS = (1, 2, 3)
_WRITERS = 8
_BATCH = 20


class Soak:
    def __init__(self, devnet: Devnet, seed: int) -> None:
        self._devnet = devnet
        self._chance = Random(seed)
        self._whim = Random(f"changes {seed}")
        self._keys = count()
        self.acknowledged: list[bytes] = []
        self.faults = 0
        self.changes: Counter[str] = Counter()

    async def run(self, seconds: float) -> None:
        devnet, observer = self._devnet, self._devnet.observer
        await devnet.first_block()
        deadline = time.monotonic() + seconds
        async with in_background(self._keep_changing(), *(self._write() for _ in range(_WRITERS))):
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
        if not observer.history.changes:
            raise Failure("no change of validators came into force; run it for longer")
        self.changes.update(move.kind for move in Presence(observer.history).moves)

    async def _keep_changing(self) -> None:
        """Amid the faults, which may get a change refused, or hold it up for too long."""
        while True:
            self._devnet.require_running()
            with suppress(Failure, InputError):
                await self._devnet.changer.change(self._random_wish())
            await asyncio.sleep(self._whim.uniform(1, 10))

    def _random_wish(self) -> Wish:
        nodes, whim = self._devnet.observer.nodes, self._whim
        if len(nodes) < _MOST_NODES and whim.random() < 0.3:
            return Wish(f"node{len(nodes)}", whim.choice(_POWERS))
        node = whim.choice(nodes)
        may_leave = sum(bool(each.power) for each in nodes) > _FEWEST_VALIDATORS
        if node.power and may_leave and whim.random() < 0.7:
            return Wish(node.name, is_removal=True)
        return Wish(node.name, whim.choice([each for each in _POWERS if each != node.power]))

    def _random_fault(self) -> Fault:
        chance = self._chance
        names = self._devnet.observer.lineup.names
        chance.shuffle(names)
        kind = chance.choice(["crash", "crash", "freeze", "partition"])
        duration = f"{chance.randint(200, 5000)}ms"
        size = chance.choice([1, 1, 1, 1, 2, 2, 3, len(names) if kind == "crash" else 3])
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
    for name in folder.manifest().names:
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
    kinds = ", ".join(f"{kind}: {times}" for kind, times in sorted(soak.changes.items()))
    print(
        f"Passed: after {soak.faults} faults and {soak.changes.total()} changes of validators "
        f"({kinds}) all nodes agree, with no evidence against any."
    )


if __name__ == "__main__":
    typer.run(main)
