"""What one node accepted commits in the order in which it accepted it."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.events import PeerConnected, TransactionsSubmitted
from consensus.gossip.frames import BlocksFrame, TransactionsFrame
from consensus.limits import MAX_HELD_BATCHES
from consensus.pools import mempool
from tests.simulated import blocks, fault, simulation, split, submit


def committed(sim):
    return [each for block in blocks(sim, "node1") for each in block.transactions]


def pending(node):
    return list(node.engine.mempool.pending.values())


@pytest.mark.parametrize("topology", ["mesh", "ring", "line"])
def test_a_write_made_during_a_cut_commits_before_one_made_after_it(topology):
    cut = split([0], [1, 2, 3], start=2, duration="3s")
    sim = simulation(cut, fault("withhold", 0), heights=100, topology=topology)
    sim.run_until(lambda: sim.world.partitions)
    submit(sim, "node0", b"k=old")
    sim.run_until(lambda: not sim.world.partitions)
    submit(sim, "node0", b"k=new")
    sim.run_until(lambda: len(committed(sim)) == 2)
    assert sim.world.machines["node1"].archive.value(b"k") == b"new"


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    topology=st.sampled_from(["mesh", "ring", "line", "random"]),
    loss=st.sampled_from([0, 0.2]),
)
def test_each_nodes_order_holds_under_loss_jitter_cuts_and_others_restarts(seed, topology, loss):
    chance = Random(seed)
    order = chance.sample(range(5), 5)
    sim = simulation(
        split(order[:2], order[2:], start=2, after=f"{chance.randrange(500)}ms", duration="1s"),
        fault("crash", chance.choice([3, 4]), start=chance.randint(2, 5), duration="500ms"),
        fault("withhold", 0),
        seed=seed,
        nodes=5,
        heights=200,
        topology=topology,
        network={"delay": "20ms", "jitter": "20ms", "loss": loss},
    )
    world, accepted = sim.world, {name: [] for name in ("node0", "node1", "node2")}
    for number in range(120):
        name = chance.choice(list(accepted))
        accepted[name].append(b"%s=%d" % (name.encode(), number))
        event = TransactionsSubmitted(accepted[name][-1:])
        world.schedule(25 * number, world.machines[name], event)
    sim.run_until(
        lambda: (
            sim.height == 200 or len(world.machines["node1"].archive._transaction_heights) == 120
        )
    )
    for name, own in accepted.items():
        assert [each for each in committed(sim) if each.startswith(name.encode())] == own


def test_a_batch_waits_for_the_transaction_before_it_to_arrive_or_to_commit(forge, node):
    for previous, transaction in ((b"c=3", b"d=4"), (b"b=2", b"c=3"), (b"y=1", b"z=2")):
        node.hear(TransactionsFrame.of(previous, (transaction,)))
    assert pending(node) == []
    node.hear(TransactionsFrame((b"b=2",)), peer=1)
    node.hear(BlocksFrame(1, (forge.commit(forge.block(transactions=(b"y=1",))),)))
    assert pending(node) == [b"b=2", b"c=3", b"d=4", b"z=2"]


def test_batches_that_wait_are_bounded_and_displace_only_their_senders_own(node):
    node.hear(TransactionsFrame.of(b"0=", (b"honest=",)), peer=1)
    for number in range(MAX_HELD_BATCHES + 1):
        node.hear(TransactionsFrame.of(b"%d=" % number, (b"junk=%d" % number,)))
    node.hear(TransactionsFrame((b"0=", b"1=")), peer=2)
    assert pending(node) == [b"0=", b"1=", b"honest=", b"junk=1"]


def test_a_small_transaction_does_not_overtake_one_that_does_not_fit(node, monkeypatch):
    monkeypatch.setattr(mempool, "MAX_MEMPOOL_BYTES", 10)
    node.hear(TransactionsFrame((b"a=1", b"b=too large", b"c=3")))
    assert pending(node) == [b"a=1"]


def test_a_peer_that_links_is_sent_what_waits(node):
    node.handle(TransactionsSubmitted([b"a=1", b"b=2"]))
    node.handle(PeerConnected(1))
    assert node.sent[-1] == ([1], TransactionsFrame((b"a=1", b"b=2")))
