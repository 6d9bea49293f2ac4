"""Random scenarios that hunt for a fork, a double signature, a stall or a framed proposer."""

from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from amends.experiments.stakes import Stakes, random_stakes, with_random_changes
from consensus.reputation.policies import POLICIES
from consensus.reputation.settings import Settings
from devnet.faults.fault import TWIN_SUFFIX, Fault
from devnet.faults.kinds import KINDS, kind_named
from devnet.scenario.blueprint import Timeouts
from devnet.scenario.changes import heights_for_changes
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from devnet.virtual.simulator.simulation import simulate

_MISBEHAVIOURS = [kind for kind in KINDS for _ in range(kind_named(kind).search_weight)]
_HINDRANCES: dict[str, tuple[str, list[object]]] = {
    "lossy": ("loss", [0.3, 0.5, 0.8, 1]),
    "slow": ("delay", ["300ms", "600ms", "1s"]),
}


class Finding(NamedTuple):
    seed: int
    scenario: Scenario
    failure: str


def try_seed(seed: int, colluding: bool = False) -> Finding | None:
    scenario = random_scenario(seed, colluding)
    failure = simulate(scenario, seed).failure
    return Finding(seed, scenario, failure) if failure else None


def random_scenario(seed: int, colluding: bool = False) -> Scenario:
    """Less than a third of the power misbehaves; with `colluding`, more than that runs as twins.

    All else heals in time.
    """
    chance = Random(f"search {seed}")
    changes = 0 if colluding else Random(f"changes {seed}").choice([0, 0, 0, 0, 1, 2, 3, 4])
    is_timely = seed % 2 and not colluding
    scenario = _timely(chance, changes) if is_timely else _stormy(chance, changes, colluding)
    if scenario.policy == "hammerhead":  # its usual period would outlast the run
        return replace(scenario, reputation=Settings(schedule_heights=chance.randint(1, 6)))
    return scenario


def _timely(chance: Random, changes: int) -> Scenario:
    """Links are quick, but for a few mishaps, so it is up to the faulty to hinder progress."""
    nodes = chance.choice([4, 4, 4, 4, 4, 5, 7, 10, 13, 16])
    heights = chance.randint(20, 60) if nodes == 4 else chance.randint(5, 8)
    heights = max(heights, heights_for_changes(changes) + 3)
    stakes = with_random_changes(chance, random_stakes(chance, nodes), changes, heights)
    names, faulty = stakes.names, stakes.faulty
    unlucky = stakes.honest[: chance.randint(1, len(faulty))]
    if chance.random() < 0.9:
        victims = tuple(unlucky) if chance.random() < 0.7 else ()
        settings = {"plan": chance.randrange(2**32), "victims": victims}
        faults = [Fault(kind="cunning", nodes=tuple(faulty), settings=settings)]
    else:
        faults = [_misbehaviour(chance, name) for name in faulty]
    mishaps = chance.choice([0, 0, 1, 2])
    faults += [_mishap(chance, names, heights // 2) for _ in range(mishaps)]
    is_ring = len(faulty) == 1 and chance.random() < 0.1
    # The slowest path between two honest nodes takes at most a tenth of the propose timeout.
    longest_ms = chance.choice([5, 25, 50, 99]) // (len(names) - 2 if is_ring else 1) - is_ring
    # Most links keep frames in order, as real ones do, which exact timing needs.
    jitter_ms = chance.choice([0, 0, 0, 0, longest_ms // 10, longest_ms // 3])
    return Scenario(
        nodes=nodes,
        listed=stakes.listed,
        heights=heights,
        changes=stakes.changes,
        check_progress=True,
        # Under round-robin the faulty keep their turns, and so have the most tries.
        policy=chance.choice([*POLICIES, *["round-robin"] * len(POLICIES)]),
        block_interval=chance.choice(["0ms", "250ms"]),
        topology="ring" if is_ring else "mesh",
        network=Network(delay=f"{longest_ms - jitter_ms}ms", jitter=f"{jitter_ms}ms"),
        faults=tuple(faults),
    )


def _stormy(chance: Random, changes: int, colluding: bool) -> Scenario:
    """Timeouts are close to the links' delay: the rules of safety matter only where rounds fail."""
    nodes = chance.choice([4, 4, 4, 4, 5, 7])
    heights = chance.randint(3, 7)
    heights = max(heights, heights_for_changes(changes) + 2)
    stakes = with_random_changes(chance, random_stakes(chance, nodes, colluding), changes, heights)
    names, faulty = stakes.names, stakes.faulty
    if colluding or chance.random() < 0.3:  # drawn one by one, they would seldom all be twins
        faults = [Fault(kind="twin", nodes=tuple(faulty))]
    else:
        faults = [_misbehaviour(chance, name) for name in faulty if chance.random() < 0.8]
    twins = [name for fault in faults if fault.kind == "twin" for name in fault.nodes]
    # One faulty node cannot split a ring; two could, which no protocol survives.
    is_ring = len(faulty) == 1 and not twins and chance.random() < 0.2
    if colluding:
        faults.append(replace(_twins_split(chance, stakes, twins, 1), until=None, duration="2s"))
    elif twins and all(fault.kind == "twin" for fault in faults) and chance.random() < 0.8:
        faults += [_twins_split(chance, stakes, twins, height) for height in range(1, heights + 1)]
    else:
        machines = names + [name + TWIN_SUFFIX for name in twins]
        faults += [_partition(chance, machines, heights) for _ in range(chance.randint(0, 6))]
    faults += [_outage(chance, names, heights) for _ in range(chance.randint(0, 3))]
    timeout = f"{chance.choice([30, 60, 150])}ms"
    return Scenario(
        nodes=nodes,
        listed=stakes.listed,
        heights=heights,
        changes=stakes.changes,
        policy=chance.choice(list(POLICIES)),
        block_interval=chance.choice(["0ms", "50ms"]),
        topology="ring" if is_ring else "mesh",
        timeouts=Timeouts(timeout, "10ms", "10ms", "10ms"),
        network=Network(
            delay=f"{chance.choice([5, 20, 30])}ms",
            jitter=f"{chance.choice([0, 20, 30])}ms",
            loss=chance.choice([0, 0.05, 0.2]),
            duplication=chance.choice([0, 0.1]),
        ),
        faults=tuple(faults),
    )


def _misbehaviour(chance: Random, name: str) -> Fault:
    kind = chance.choice(_MISBEHAVIOURS)
    return Fault(kind=kind, nodes=(name,), settings=kind_named(kind).random_settings(chance))


def _twins_split(chance: Random, stakes: Stakes, twins: list[str], height: int) -> Fault:
    """For one height, a bare quorum with one copy of each twin, against the rest."""
    copies = [chance.sample([name, name + TWIN_SUFFIX], 2) for name in twins]
    honest = [name for name in stakes.names if name not in twins]
    chance.shuffle(honest)
    cut = max(len(stakes.bare_quorum([*twins, *honest], height)) - len(twins), 0)
    groups = (
        (*honest[:cut], *(pair[0] for pair in copies)),
        (*honest[cut:], *(pair[1] for pair in copies)),
    )
    split = Fault(kind="partition", settings={"groups": groups}, start=height, until=height + 1)
    # If a change comes late, neither side may have a quorum, and the height would never end.
    is_uncertain = any(change.at <= height for change in stakes.changes)
    return replace(split, until=None, duration="400ms") if is_uncertain else split


def _partition(chance: Random, names: list[str], heights: int) -> Fault:
    shuffled = chance.sample(names, len(names))
    cut = chance.randint(1, len(names) // 2)
    return Fault(
        kind="partition",
        settings={"groups": (shuffled[:cut], shuffled[cut:])},
        start=chance.randint(1, heights),
        # A cut just as the first node decides can leave it alone with that decision.
        after=f"{chance.choice([0, chance.randint(0, 150)])}ms",
        duration=f"{chance.randint(50, 1000)}ms",
    )


def _mishap(chance: Random, names: list[str], heights: int) -> Fault:
    kind = chance.choice(["partition", "outage", "lossy", "slow"])
    duration = f"{chance.randint(200, 5000)}ms"
    if kind == "partition":
        return replace(_partition(chance, names, heights), duration=duration)
    if kind == "outage":
        return replace(_outage(chance, names, heights), duration=duration)
    key, values = _HINDRANCES[kind]
    return Fault(
        kind=kind,
        nodes=tuple(chance.sample(names, chance.choice([1, 2, 2, 3]))),
        start=chance.randint(1, heights),
        duration=duration,
        settings={key: chance.choice(values), "direction": chance.choice(["both", "in", "out"])},
    )


def _outage(chance: Random, names: list[str], heights: int) -> Fault:
    return Fault(
        kind=chance.choice(["crash", "crash", "freeze"]),
        nodes=tuple(chance.sample(names, chance.choice([1, 1, 2, len(names)]))),
        start=chance.randint(1, heights),
        after=f"{chance.randint(0, 150)}ms",
        duration=f"{chance.randint(1, 500)}ms",
    )
