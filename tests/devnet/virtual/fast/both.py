"""One scenario on each engine."""

from devnet.virtual.engines import run_on
from tests.simulated import scenario

LINKS = {"delay": "20ms"}


def fast(*faults, seed=1, **keys):
    return run_on("fast", scenario(*faults, **{"network": LINKS, **keys}), seed)


def both(*faults, seed=1, **keys):
    chosen = scenario(*faults, **{"network": LINKS, "policy": "round-robin", **keys})
    return run_on("full", chosen, seed), run_on("fast", chosen, seed)


def course(run):
    """Of each height: who proposed in which round, when, and in which round it was committed."""
    history = run.history
    columns = (history.proposers, history.rounds, history.deciding_rounds)
    return list(zip(*columns, history.times_ms, history.committed_ms, strict=True))


def on_a_map(*places):
    """Keys for validators that are each given as a power and a point, whose units are ms."""
    names = [f"node{index}" for index in range(len(places))]
    points = {name: complex(x, y) for name, (_, x, y) in zip(names, places, strict=True)}
    trips = {a: {b: 2 * round(abs(points[a] - points[b]) + 1) for b in names} for a in names}
    members = [
        {"name": name, "power": power, "region": name}
        for name, (power, _, _) in zip(names, places, strict=True)
    ]
    return {"validator": members, "network": {"latency": trips}}
