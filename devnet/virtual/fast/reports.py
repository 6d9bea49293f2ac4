"""The delays that precommits report. Read it beside consensus/voting/stopwatch.py."""

from numpy import maximum, minimum

from devnet.faults.handler import reported
from devnet.virtual.fast.chain import Block, Decision
from devnet.virtual.fast.times import NEVER, Times, indices
from devnet.virtual.fast.world import World


def reports_ms(world: World, decision: Decision, start: Times) -> dict[int, int]:
    """By validator. `start` is when each entered the block's own round."""
    troubles, block, signed = world.troubles, decision.block, decision.precommitted
    is_timed = (start < NEVER) & (signed < NEVER)
    if world.out_of_step:
        is_timed[list(world.out_of_step)] = False
    nodes = indices(is_timed)
    delays = _delays(world, block, start[is_timed], signed[is_timed], nodes)
    reports = dict(zip(nodes, delays.astype(int).tolist(), strict=True))
    for node in troubles.reporters:
        if node in reports:
            for actor in troubles.actors[node]:
                now_ms = int(signed[node]) + troubles.clock_offset_ms(node)
                actor.seat.round, actor.seat.now_ms = decision.round, now_ms
            if (delay_ms := reported(troubles.actors[node], reports.pop(node))) is not None:
                reports[node] = delay_ms
    return reports


def _delays(world: World, block: Block, start: Times, signed: Times, nodes: list[int]) -> Times:
    chain, troubles = world.chain, world.troubles
    offsets = [troubles.clock_offset_ms(node) for node in nodes] if troubles.clocked else 0
    waits = signed - start
    if not block.round:
        interval_ms = chain.timing.block_interval_ms
        waits -= minimum(maximum(chain.time_ms + interval_ms - (start + offsets), 0), interval_ms)
    if troubles.clocked or block.time_ms > block.made_ms:
        waits += maximum(block.time_ms - maximum(signed + offsets, chain.time_ms + 1), 0)
    return maximum(waits, 0)
