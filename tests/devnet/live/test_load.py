"""The load's two halves, on a clock that the test moves."""

import asyncio
from types import SimpleNamespace

import pytest

from consensus.events import Effects
from consensus.pools.mempool import Admission
from devnet.live.control import clients, load_generator
from devnet.live.control.clients import Clients, Plan, Results
from devnet.live.control.load_generator import LoadGenerator
from devnet.live.monitor.observer import Observer
from devnet.record.latencies import Latencies
from devnet.scenario.load import Load
from tests.chains import Forge

LOAD = Load(rate=1000)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(ms=5000)
    for module in (clients, load_generator):
        monkeypatch.setattr(module, "clock_ms", lambda: clock.ms)
    return clock


class Node:
    def __init__(self, room):
        self.room, self.mempool, self.batches = room, [], []

    def dispatch(self, event):
        self.batches.append(len(event.transactions))
        taken = event.transactions[: self.room - len(self.mempool)]
        self.mempool += taken
        statuses = ["accepted"] * len(taken) + ["full"] * (len(event.transactions) - len(taken))
        return Effects(admissions=[Admission(b"", status) for status in statuses])

    def commit(self):
        block = SimpleNamespace(transactions=[b"another=node", *self.mempool])
        return [SimpleNamespace(decided=SimpleNamespace(block=block))]


async def test_each_transaction_is_timed_from_its_moment_or_counted_as_lost(clock):
    node = Node(room=2)
    own = Clients(node)
    assert own.follow(Plan(LOAD, 70, [3000, 4900, 4990, 5000])) == Results(unsent=1)
    await own._sending
    assert node.mempool == [LOAD.transaction(71), LOAD.transaction(72)]
    clock.ms = 5300
    own.on_updates(node.commit())
    results = own.follow(Plan(LOAD, 74, []))
    assert results == Results(Latencies(3, {400: 1, 310: 1}), refused=1)
    assert (own.follow(Plan(LOAD, 74, [])), own._waiting) == (Results(), {})


async def test_a_node_takes_no_more_at_once_than_its_api_would(clock):
    own = Clients(node := Node(room=0))
    own.follow(Plan(Load(rate=1000, size=65536), 0, [5000] * 100))
    await own._sending
    assert node.batches == [64, 36]


def generator(down=()):
    observer = Observer(Forge().genesis, [None] * 4, session=None)
    return LoadGenerator(LOAD, observer, "", lambda node: node.name not in down)


def test_the_nodes_that_are_up_share_all_of_the_load(clock):
    load = generator(down=["node2"])
    load._share_out(list(range(900)))
    plans = {name: each.get_nowait() for name, each in load._plans.items() if not each.empty()}
    assert list(plans) == ["node0", "node1", "node3"]
    assert all(plan.moments_ms for plan in plans.values())
    assert sorted(ms for plan in plans.values() for ms in plan.moments_ms) == list(range(900))
    numbers = {p.first_number + at for p in plans.values() for at in range(len(p.moments_ms))}
    assert len(numbers) == 900


def test_nodes_that_take_no_plans_cost_no_memory_and_the_shortfall_is_told(clock):
    load = generator()
    for _ in range(50):
        load._share_out([clock.ms] * 200)
        clock.ms += 200
    assert [each.qsize() for each in load._plans.values()] == [5] * 4
    assert load.total.unsent == 45 * 200
    (entry,) = load._observer.journal.entries
    assert entry.text.endswith("1,000 a second is not kept up: 100% could not be sent in time")
    for _ in range(25):
        load._take_in(Results(Latencies(1000, {40: 900, 700: 100})))
        clock.ms += 1000
    recent = load.overview()
    assert (recent.shortfall, recent.committed_per_second) == (None, 1000)
    assert (recent.latency_ms.p90, recent.latency_ms.p99) == (40, 700)
    assert load._observer.journal.entries[-1].text == "the load is kept up again"


async def test_a_launcher_that_was_suspended_does_not_send_all_that_it_missed(clock):
    load = generator()
    planning = asyncio.create_task(load._plan_until_late())
    await asyncio.sleep(0)
    clock.ms += 60_300
    await planning
    assert load.total.unsent == 60_000
    assert sum(len(each.get_nowait().moments_ms) for each in load._plans.values()) == 300
