"""Whether anything grows with the chain or with the number of validators."""

import statistics
import subprocess
import sys
import time

from amends.bench.figure import Figure, figure
from amends.bench.rig import FLAT_OUT, processes, rig, scratch_folder, spent
from consensus.limits import MIB
from consensus.reputation import Ledger
from devnet.faults.fault import Fault
from devnet.live.launcher.launch import Devnet
from devnet.scenario.blueprint import Blueprint
from node.errors import Failure

_LAST_NODE = "node3"


async def ledger(quick: bool) -> list[Figure]:
    pairs = [(_ledger_ms(1000), _ledger_ms(10_000)) for _ in range(1 if quick else 7)]
    return [
        figure("Ledger update and draw, 1,000 validators", min(small for small, _ in pairs), "ms"),
        figure(
            "The same with 10,000 validators",
            statistics.median(large / small for small, large in pairs),
            "×",
            at_most=12,
        ),
    ]


async def long_chain(quick: bool) -> list[Figure]:
    figures = []
    async with rig(Blueprint(block_interval=FLAT_OUT)) as devnet:
        for height in (200,) if quick else (2000, 10_000, 20_000):
            await _reach(devnet, height)
            used = await spent(devnet, 1 if quick else 5)
            memory = max(process.memory_info().rss for process in processes(devnet))
            figures += [
                figure(f"Memory at {height:,} blocks", memory / MIB, "MiB", at_most=95),
                figure(f"Block time at {height:,} blocks", 1000 / used.blocks_per_second, "ms"),
                figure(f"Restart at {height:,} blocks", await _restart_seconds(devnet), "s"),
            ]
            if height <= 2000:
                ratio = await _catch_up_rate(devnet) / used.blocks_per_second
                figures.append(figure("Catch-up over flat-out rate", ratio, "×", at_least=2))
    return figures


async def start_up(quick: bool) -> list[Figure]:
    seconds = statistics.median(_seconds_to_first_block() for _ in range(1 if quick else 3))
    figures = [figure("amends up to the first block, 4 nodes", seconds, "s", at_most=3)]
    if not quick:
        async with rig(Blueprint(nodes=31)) as devnet:
            rate = (await spent(devnet, 15)).blocks_per_second
            memory = sum(process.memory_info().rss for process in processes(devnet))
        figures.append(figure("Rate of 31 nodes", rate, "blocks/s", at_least=1))
        figures.append(figure("Memory of 31 nodes", memory / MIB, "MiB"))
    return figures


def _ledger_ms(validators: int) -> float:
    """All that a node does for reputation at one height."""
    own, heights = Ledger(validators), 100_000 // validators
    outcomes = [index % 10 != 0 for index in range(validators)]
    began = time.process_time()
    for _ in range(heights):
        own.record(outcomes)
        own.order(own.snapshot().digest())
    return 1000 * (time.process_time() - began) / heights


async def _reach(devnet: Devnet, height: int) -> None:
    await devnet.until(lambda: devnet.observer.height >= height, f"height {height}", 3600)


async def _restart_seconds(devnet: Devnet, *, wipe: bool = False) -> float:
    """From starting the process until it answers."""
    devnet.observer.poll_seconds = 0.02
    await devnet.director.inject(Fault(kind="crash", nodes=(_LAST_NODE,)))
    if wipe:
        devnet.folder.home(_LAST_NODE).chain_file.unlink()
    await spent(devnet, 1)  # until the slower polling has taken up its new pace
    began = time.monotonic()
    await devnet.director.heal(_LAST_NODE)
    devnet.observer.poll_seconds = 1
    return time.monotonic() - began


async def _catch_up_rate(devnet: Devnet) -> float:
    """Of a wiped node, while the others go on flat out."""
    await _restart_seconds(devnet, wipe=True)
    devnet.observer.poll_seconds = 0.1
    node, goal = devnet.observer.nodes[-1], devnet.observer.height
    began = time.monotonic()
    await devnet.until(lambda: node.height >= goal, "the catch-up", 600)
    devnet.observer.poll_seconds = 1
    return node.height / (time.monotonic() - began)


def _seconds_to_first_block() -> float:
    amends = [sys.executable, "-P", "-m", "amends.cli"]
    with scratch_folder() as directory:
        began = time.monotonic()
        try:
            result = subprocess.run([*amends, "up", "-d", "--dir", directory], capture_output=True)
            seconds = time.monotonic() - began
        finally:
            subprocess.run([*amends, "down", "--dir", directory], capture_output=True)
    if result.returncode:
        raise Failure(f"amends up failed: {result.stderr.decode().strip()}")
    return seconds
