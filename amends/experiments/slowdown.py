"""What a run's faults cost it, against its twin: the same scenario and seed with no fault."""

from functools import lru_cache

from msgspec.structs import replace

from devnet.record.run import Run
from devnet.scenario.blueprint import Timeouts
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from devnet.virtual.engines import run_on

_FEWEST_ALIKE = 3  # of two validators, one commits before the other

_Likeness = tuple[int, int, str, Timeouts, str]  # all that sets a network of equals apart


def block_rate(run: Run) -> float:
    return run.history.height / run.seconds if run.seconds else 0.0


def slowdown(run: Run) -> float | None:
    """Of a simulated run. None if even its twin has no block rate."""
    if not run.scenario.faults:
        return 0.0
    assert run.seed is not None
    twin_rate = _rate_with_no_fault(run.scenario, run.seed, run.engine)
    return 1 - block_rate(run) / twin_rate if twin_rate else None


def twin_of(scenario: Scenario, seed: int) -> tuple[Scenario, int]:
    """What to run for the block rate with no fault. Runs that can share a twin get the same."""
    if not scenario.faults:
        return scenario, seed
    if are_all_alike(scenario):
        return _equals(*_likeness(scenario)), 1
    # A load takes time to simulate, and none on the chain.
    return replace(scenario, faults=(), load=None, check_progress=False), seed


def _rate_with_no_fault(scenario: Scenario, seed: int, engine: str) -> float:
    if are_all_alike(scenario):
        return _rate_of_equals(engine, _likeness(scenario))
    return block_rate(run_on(engine, *twin_of(scenario, seed)))


def are_all_alike(scenario: Scenario) -> bool:
    """Then it makes no difference who proposes, so neither does the policy or the seed."""
    network = scenario.network
    _, different_delays = network.range_ms
    links_are_alike = different_delays == 1 and not network.loss and network.latency is None
    is_mesh = scenario.topology == "mesh" and scenario.nodes >= _FEWEST_ALIKE
    return links_are_alike and is_mesh and scenario.powers.are_equal and not scenario.changes


def _likeness(scenario: Scenario) -> _Likeness:
    timing = scenario.block_interval, scenario.timeouts, scenario.network.delay
    return scenario.nodes, scenario.heights, *timing


@lru_cache
def _rate_of_equals(engine: str, likeness: _Likeness) -> float:
    return block_rate(run_on(engine, _equals(*likeness), 1))


def _equals(
    nodes: int, heights: int, block_interval: str, timeouts: Timeouts, delay: str
) -> Scenario:
    return Scenario(
        nodes=nodes,
        heights=heights,
        policy="round-robin",
        block_interval=block_interval,
        timeouts=timeouts,
        network=Network(delay=delay),
    )
