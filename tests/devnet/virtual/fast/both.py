"""One scenario on each engine."""

from amends import Adversary
from consensus.reputation.ledger import Ledger
from consensus.user_code import providing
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


def assert_same(full, quick):
    assert course(quick) == course(full)
    assert quick.history.marks == full.history.marks
    assert (quick.seconds, quick.failure) == (full.seconds, full.failure)
    assert quick.spans == full.spans
    assert quick.history.changes == full.history.changes


def draw_alike(monkeypatch):
    """The engines derive their seeds differently, so give both one that goes by the height."""
    plain = Ledger.order
    monkeypatch.setattr(Ledger, "order", lambda self, _: plain(self, b"%d" % self._height))


def mine(**hooks):
    factory = type("Mine", (Adversary,), {name: staticmethod(hook) for name, hook in hooks.items()})
    return providing({"my:Mine": factory})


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
