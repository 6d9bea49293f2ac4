"""Runs a scenario on the fast engine, height by height."""

from collections.abc import Callable

from consensus.errors import BrokenInvariant
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS, Stalled
from devnet.virtual.fast.height import Height
from devnet.virtual.fast.scope import check_scope
from devnet.virtual.fast.world import World


def simulate(scenario: Scenario, seed: int, on_height: Callable[[int], None] | None = None) -> Run:
    check_scope(scenario)
    world, failure, agreement = World(scenario, seed), None, True
    try:
        for height in range(1, scenario.heights + 1):
            world.commit(Height(world).decide())
            if on_height:
                on_height(height)
    except BrokenInvariant as violation:  # by a user's policy
        failure, agreement = str(violation), False
    except Stalled as stall:
        failure = str(stall)
    now_ms = world.troubles.now_ms
    return Run(
        scenario=scenario,
        history=world.chain.history,
        spans=world.troubles.schedule.spans,
        seconds=(now_ms - START_MS) / 1000,
        messages=0,
        agreement=agreement,
        failure=failure,
        seed=seed,
        engine="fast",
        latencies=world.clients.finish(now_ms) if world.clients else None,
    )
