"""Transactions on the fast engine."""

import tracemalloc

import pytest

from consensus.limits import MAX_BLOCK_TRANSACTIONS
from tests.devnet.virtual.fast.both import both, fast
from tests.simulated import fault


def assert_alike(full, quick):
    ours, theirs = quick.latency_ms(), full.latency_ms()
    assert (ours.p50, ours.p99) == pytest.approx((theirs.p50, theirs.p99), rel=0.1)
    assert quick.latencies.sent == pytest.approx(full.latencies.sent, rel=0.01)
    assert quick.latencies.committed == pytest.approx(full.latencies.committed, rel=0.02)


@pytest.mark.parametrize(
    "trouble",
    [
        fault("empty", 2, 3),
        fault("crash", 3, start=5, until=15),
        fault("freeze", 3, start=5, duration="3s"),
        fault("mute", 3, start=3, until=10),
        fault("slow", 3, delay="150ms"),
    ],
    ids=lambda trouble: trouble["kind"],
)
def test_latencies_are_those_of_the_full_engine(trouble):
    assert_alike(*both(trouble, heights=30, load={"rate": 150}))


@pytest.mark.parametrize("rate", [150, 400])
def test_full_blocks_and_full_mempools_delay_alike(rate):
    full, quick = both(heights=26, load={"rate": rate, "size": 65536})
    assert full.latency_ms().p99 > 1000
    assert_alike(full, quick)


def test_a_block_of_small_transactions_is_limited_by_their_count():
    run = fast(heights=10, load={"rate": 100_000, "size": 32})
    assert run.latencies.committed == 10 * MAX_BLOCK_TRANSACTIONS


def test_the_clients_of_a_frozen_node_wait_for_it_and_those_of_a_dead_one_give_up():
    frozen, dead = (
        fast(fault(kind, 3, start=5, after="200ms", duration="9s"), heights=60, load={"rate": 100})
        for kind in ("freeze", "crash")
    )
    assert 9000 < max(frozen.latencies.counts) < 9400
    assert max(dead.latencies.counts) < 3000


def test_a_thin_load_sends_nothing_early_and_skips_nothing():
    run = fast(heights=2000, load={"rate": 0.1})
    assert run.latencies.sent in (50, 51)
    assert 60 < min(run.latencies.counts) < max(run.latencies.counts) < 350


def test_a_stall_under_the_heaviest_load_is_counted_and_not_stored():
    tracemalloc.start()
    run = fast(fault("crash", 2, 3, start=3), load={"rate": 100_000})
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert run.latencies.sent == pytest.approx(100_000 * run.seconds, abs=1)
    assert run.seconds > 600
    assert peak_bytes < 20e6
