"""Short ways to run a scenario in virtual time."""

from pathlib import Path

from amends.checking import warn
from amends.inputs import read_inputs
from consensus.events import TransactionsSubmitted
from consensus.reputation.policies import POLICIES
from devnet.beside import Beside
from devnet.scenario.library import as_scenario
from devnet.virtual.simulator.simulation import Simulation
from node.files import parse_toml

HERE = Beside(Path(), warn)


def load_scenario(name):
    return read_inputs(name).scenario


def parse_scenario(text, source):
    return as_scenario(parse_toml(text, source), source, HERE)


def fault(kind, *nodes, start=1, duration=None, **settings):
    table = {"kind": kind, "nodes": [f"node{each}" for each in nodes], "from": start}
    return {**table, "for": duration, **settings}


def split(*groups, **span):
    return fault(
        "partition", groups=[[f"node{each}" for each in group] for group in groups], **span
    )


class Unchanging:
    """A policy that was written before validators could change."""

    def __init__(self, validators, settings):
        self._plain = POLICIES["round-robin"](validators, settings)

    def __getattr__(self, name):
        if name == "change_powers":
            raise AttributeError(name)
        return getattr(self._plain, name)


def unequal(*powers):
    """For the key `validator`."""
    return [{"name": f"node{index}", "power": power} for index, power in enumerate(powers)]


def changes(*steps):
    return [{"at": at, "validator": name, "power": power} for at, name, power in steps]


def scenario(*faults, heights=20, **keys):
    return as_scenario({"heights": heights, "fault": faults, **keys}, "test", HERE)


def simulation(*faults, seed=1, **keys):
    return Simulation(scenario(*faults, **keys), seed)


def finish(sim):
    run = sim.run()
    assert run.failure is None
    assert run.history.height == sim.scenario.heights
    return run


def passes(*faults, **keys):
    return finish(simulation(*faults, **keys))


def submit(sim, name, *transactions):
    sim.world.deliver(sim.world.machines[name], TransactionsSubmitted(transactions))


def blocks(sim, name="node0"):
    machine = sim.world.machines[name]
    return [machine.archive.decided(height).block for height in range(1, machine.height + 1)]


def excluded(run):
    return {each.validator for each in run.history.exclusions}


def commit_lags_ms(sim):
    """Fills as the run goes: by height, from the first honest commit to the last."""
    world, first_ms, lags_ms = sim.world, {}, {}
    plain = world._on_commit

    def on_commit(update):
        height = update.state.height
        lags_ms[height] = world.now_ms - first_ms.setdefault(height, world.now_ms)
        plain(update)

    world._on_commit = on_commit
    return lags_ms
