"""Runs a scenario on the fast engine, height by height."""

from collections.abc import Callable

import numpy

from consensus.engine import PEER_WAIT_MS
from consensus.errors import BrokenInvariant
from devnet.record.run import Run
from devnet.scenario.scenario import Scenario
from devnet.virtual.fast.chain import Chain
from devnet.virtual.fast.clients import Clients
from devnet.virtual.fast.height import Height, World
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.scope import check_scope
from devnet.virtual.fast.tally import Electorate
from devnet.virtual.fast.times import NEVER, Flags, Times
from devnet.virtual.fast.troubles import Troubles
from devnet.virtual.simulator.progress import Stalled
from devnet.virtual.simulator.world import _WIRE_MS, START_MS


def simulate(scenario: Scenario, seed: int, on_height: Callable[[int], None] | None = None) -> Run:
    check_scope(scenario)
    for_links, for_load = numpy.random.default_rng(seed).spawn(2)
    links = Links(scenario, for_links)
    chain = Chain(scenario, seed, links)
    troubles = Troubles(scenario, seed, chain, links)
    world = World(chain, links, troubles, Electorate(scenario.powers), _witnesses(scenario))
    clients = Clients(scenario.load, links, for_load) if scenario.load else None
    failure, agreement = None, True
    try:
        began = _start_up(world)
        while chain.height < scenario.heights:
            began = _run_height(world, clients, began)
            if on_height:
                on_height(chain.height)
    except BrokenInvariant as violation:
        failure, agreement = str(violation), False
    except Stalled as stall:
        failure = str(stall)
    return Run(
        scenario=scenario,
        history=chain.history,
        spans=troubles.schedule.spans,
        seconds=(troubles.now_ms - START_MS) / 1000,
        messages=0,
        agreement=agreement,
        failure=failure,
        seed=seed,
        engine="fast",
        latencies=clients.latencies() if clients else None,
    )


def _run_height(world: World, clients: Clients | None, began: Times) -> Times:
    """Returns when each node begins the next."""
    height = Height(world, began)
    decision = height.decide()
    world.chain.commit(decision, clients.on_commit(decision) if clients else 0)
    began = decision.committed
    if height.has_new_era:
        caught_up = world.troubles.caught_up(began)
        world.chain.precommit_late(caught_up)
        began = numpy.minimum(began, caught_up)
    began = world.links.running(began)
    world.links.forget_before(began)
    return began


def _start_up(world: World) -> Times:
    """Nodes wait until they are linked to all others, but not for long."""
    troubles, eras = world.troubles, world.links.eras
    waited_ms = START_MS + PEER_WAIT_MS
    while eras[-1].is_killed.any() and troubles.next_change_ms < waited_ms:
        troubles.wait()
    era = eras[-1]
    linked_ms = era.since_ms + (_WIRE_MS if len(era.is_killed) > 1 else 0)
    return numpy.where(era.is_stopped, NEVER, waited_ms if era.is_killed.any() else linked_ms)


def _witnesses(scenario: Scenario) -> Flags | None:
    """As in the simulator, those who may sign twice do not count, unless all may."""
    is_honest = numpy.isin(scenario.names, list(scenario.double_signers()), invert=True)
    return None if is_honest.all() or not is_honest.any() else is_honest
