"""Committed transactions a second, and how long one takes."""

import asyncio
import statistics
import time
from contextlib import suppress
from itertools import count

import msgspec

from amends.bench.figure import Figure, figure
from amends.bench.rig import processes, rig
from consensus.limits import MIB
from devnet.live.launcher.launch import Devnet
from devnet.live.monitor.attach import in_background
from devnet.live.monitor.requests import Refused, request
from devnet.scenario.blueprint import Blueprint
from node.api.shapes import TransactionResult
from node.records import HeightRecord

_TRANSACTION_BYTES = 256
_BATCH = 500
_BACKLOG = 12_000  # enough to fill a block, and far from filling the mempool
_LONG_CHAIN_TRANSACTIONS = 1_000_000
_PROBE_PAUSE_SECONDS = 0.037  # no divisor of the block interval, so probes meet every phase


class _Load:
    """Each transaction writes a key of its own."""

    def __init__(self, devnet: Devnet) -> None:
        self._observer = devnet.observer
        self.made = 0
        self._turns = count()

    def _next(self) -> bytes:
        self.made += 1
        return (b"key%012d=" % self.made).ljust(_TRANSACTION_BYTES, b"x")

    async def _post(self, path: str, body: object) -> bytes:
        nodes = self._observer.nodes
        url = f"{nodes[next(self._turns) % len(nodes)].url}{path}"
        return bytes(await request(self._observer.session, url, msgspec.Raw, body=body, seconds=40))

    async def batch(self) -> None:
        with suppress(Refused):
            await self._post("/txs", [self._next() for _ in range(_BATCH)])

    async def saturate(self) -> None:
        while True:
            statuses = [node.status for node in self._observer.nodes if node.status]
            if max(status.mempool for status in statuses) < _BACKLOG:
                await self.batch()
            else:
                await asyncio.sleep(0.02)

    async def hold_rate(self, per_second: float) -> None:
        began = time.monotonic()
        async with asyncio.TaskGroup() as batches:  # a slow answer must not lower the rate
            for sent in count():
                await asyncio.sleep(began + sent * _BATCH / per_second - time.monotonic())
                batches.create_task(self.batch())

    async def latency_ms(self) -> float:
        began = time.monotonic()
        msgspec.json.decode(
            await self._post("/tx?wait=commit", self._next()), type=TransactionResult
        )
        return 1000 * (time.monotonic() - began)


async def transactions(quick: bool) -> list[Figure]:
    seconds = 2 if quick else 15
    async with rig(Blueprint()) as devnet:
        load = _Load(devnet)
        devnet.observer.poll_seconds = 0.1
        peak = await _peak_rate(devnet, load, seconds)
        percentiles = await _latency_percentiles_ms(load, peak / 2, seconds)
        figures = [
            figure("Committed transactions", peak, "a second", at_least=10_000),
            figure("Commit latency at half of that, p50", percentiles[49], "ms"),
            figure("Commit latency at half of that, p99", percentiles[98], "ms"),
        ]
        if not quick:
            later = await _peak_rate(devnet, load, seconds, after=_LONG_CHAIN_TRANSACTIONS)
            memory = max(process.memory_info().rss for process in processes(devnet))
            figures += [
                figure(f"The rate after {_LONG_CHAIN_TRANSACTIONS:,}", later, "a second"),
                figure("Memory of a node after that load", memory / MIB, "MiB"),
            ]
    return figures


async def _peak_rate(devnet: Devnet, load: _Load, seconds: float, after: int = 0) -> float:
    """Once `after` transactions have been sent in all. It leaves the mempools empty."""
    observer = devnet.observer
    async with in_background(*(load.saturate() for _ in observer.nodes)):
        await asyncio.sleep(2)
        await devnet.until(lambda: load.made >= after, f"{after:,} transactions", 1200)
        first = observer.height
        await asyncio.sleep(seconds)
        await devnet.until(lambda: observer.height > first + 1, "two blocks", 60)
    path = f"/internal/records?from={first}&to={observer.height}"

    def is_drained() -> bool:
        return all(n.answers and n.status and not n.status.mempool for n in observer.nodes)

    await devnet.until(is_drained, "the mempools to empty", 120)
    before, *blocks = await observer.ask(path, list[HeightRecord])
    committed = sum(block.transactions for block in blocks)
    return max(1000 * committed / (blocks[-1].time_ms - before.time_ms), 1)


async def _latency_percentiles_ms(load: _Load, per_second: float, seconds: float) -> list[float]:
    async with in_background(load.hold_rate(per_second)), asyncio.TaskGroup() as group:
        probes = []
        for _ in range(int(seconds / _PROBE_PAUSE_SECONDS)):
            probes.append(group.create_task(load.latency_ms()))
            await asyncio.sleep(_PROBE_PAUSE_SECONDS)
    return statistics.quantiles([probe.result() for probe in probes], n=100, method="inclusive")
