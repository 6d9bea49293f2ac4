"""What a block costs: in CPU, in frames, and when validators have crashed."""

import asyncio
import statistics
import time

from amends.bench.figure import Figure, figure
from amends.bench.floor import Primitives, measure_primitives
from amends.bench.rig import FLAT_OUT, read, rig, spent
from consensus.versions import DEFAULT_POLICY
from devnet.faults.fault import Fault
from devnet.live.launcher.launch import Devnet
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate


async def cpu(quick: bool) -> list[Figure]:
    figures = []
    for nodes in (4,) if quick else (4, 16):
        async with rig(Blueprint(nodes=nodes, block_interval=FLAT_OUT)) as devnet:
            await asyncio.sleep(0 if quick else 2)
            before, samples = await read(devnet), []
            for _ in range(2 if quick else 20):  # in the same seconds, so under the same noise
                samples.append(measure_primitives())
                await asyncio.sleep(0.5)
            await _next_block(devnet)
            used = (await read(devnet)).since(before)
        primitives = Primitives(*map(statistics.fmean, zip(*samples, strict=True)))
        floor_ms = primitives.floor_ms(nodes)
        figures += [
            figure(f"Floor, {nodes} nodes", floor_ms, "ms"),
            figure(f"CPU a node a block, {nodes} nodes", used.cpu_ms_per_block, "ms"),
            figure(
                f"CPU over floor, {nodes} nodes", used.cpu_ms_per_block / floor_ms, "×", at_most=2.5
            ),
            figure(f"Flat-out rate, {nodes} nodes", used.blocks_per_second, "blocks/s"),
        ]
        if nodes == 4:
            ratio = _simulated_heights_per_second(100 if quick else 1500) / used.blocks_per_second
            figures.append(figure("Simulator over flat-out rate", ratio, "×", at_least=2))
    return figures


async def reputation(quick: bool) -> list[Figure]:
    """The two networks run side by side, so that the machine's noise hits both alike."""
    async with (
        rig(Blueprint(block_interval=FLAT_OUT)) as usual,
        rig(Blueprint(block_interval=FLAT_OUT, policy="round-robin")) as plain,
    ):
        seconds = 1 if quick else 20
        ours, theirs = await asyncio.gather(spent(usual, seconds), spent(plain, seconds))
    extra_cpu = 100 * (ours.cpu_ms_per_block / theirs.cpu_ms_per_block - 1)
    return [
        figure(f"Extra CPU of {DEFAULT_POLICY} over round-robin", extra_cpu, "%", at_most=5),
        figure(f"Frames a height flat out, {DEFAULT_POLICY}", ours.frames / ours.blocks, "frames"),
        figure("Frames a height flat out, round-robin", theirs.frames / theirs.blocks, "frames"),
    ]


async def crashes(quick: bool) -> list[Figure]:
    """At the default interval the cores are mostly idle, so both networks run at once."""
    results = await asyncio.gather(
        *(
            _before_and_after_crash(policy, 1 if quick else 15)
            for policy in (DEFAULT_POLICY, "round-robin")
        )
    )
    (frames, share), (_, plain_share) = results
    return [
        figure("Frames a height, 4 nodes", frames, "frames", at_most=1.5 * 3 * 9),
        figure(f"Rate with f crashed, {DEFAULT_POLICY}", share, "% of healthy", at_least=95),
        figure("Rate with f crashed, round-robin", plain_share, "% of healthy"),
    ]


async def _before_and_after_crash(policy: str, seconds: float) -> tuple[float, float]:
    blueprint = Blueprint(policy=policy)
    async with rig(blueprint) as devnet:
        devnet.observer.poll_seconds = 0.02
        healthy_rate, frames = await _rate_between_blocks(devnet, seconds)
        crashed = blueprint.names[-blueprint.powers.most_faulty :]
        await devnet.director.inject(Fault(kind="crash", nodes=tuple(crashed)))
        excluded_by = devnet.observer.height + 15
        await devnet.until(lambda: devnet.observer.height >= excluded_by, "the exclusion", 60)
        crashed_rate, _ = await _rate_between_blocks(devnet, seconds)
    return frames, 100 * crashed_rate / healthy_rate


async def _rate_between_blocks(devnet: Devnet, seconds: float) -> tuple[float, float]:
    """From one commit to another, as part of a block would sway so few. Also frames a height."""
    readings = []
    for pause in (0, seconds):
        await asyncio.sleep(pause)
        await _next_block(devnet)
        readings.append(await read(devnet))
    used = readings[1].since(readings[0])
    return used.blocks_per_second, used.frames / used.blocks


async def _next_block(devnet: Devnet) -> None:
    height = devnet.observer.height
    await devnet.until(lambda: devnet.observer.height > height, "a block", 60)


def _simulated_heights_per_second(heights: int) -> float:
    began = time.perf_counter()
    simulate(Scenario(heights=heights, policy=DEFAULT_POLICY, block_interval=FLAT_OUT), seed=1)
    return heights / (time.perf_counter() - began)
