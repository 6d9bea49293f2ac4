"""Ways in which other BFT systems have stalled or forked, each in virtual time."""

import pytest

from consensus.chain.memory_archive import MemoryArchive
from consensus.limits import MAX_BLOCK_TRANSACTION_BYTES, MAX_CLOCK_LEAD_MS, MAX_TRANSACTION_BYTES
from devnet.virtual.clock import START_MS
from tests.simulated import blocks, excluded, fault, finish, passes, simulation, split, submit

JITTERY = {"delay": "20ms", "jitter": "15ms"}


def gaps_ms(run):
    times = run.history.times_ms
    return [times[row] - times[row - 1] for row in range(1, len(times))]


@pytest.mark.parametrize("topology", ["mesh", "ring", "line", "random"])
@pytest.mark.parametrize("nodes", [1, 2, 3, 5, 7])
def test_every_size_and_shape_of_network_commits_with_nobody_blamed(nodes, topology):
    run = passes(nodes=nodes, topology=topology, heights=12, network=JITTERY)
    assert (run.history.wasted_rounds, excluded(run)) == (0, set())


def test_a_healthy_mesh_sends_only_the_frames_that_the_algorithm_needs():
    counts = {
        policy: passes(heights=100, policy=policy).messages
        for policy in ("adaptive", "round-robin")
    }
    assert counts["adaptive"] == counts["round-robin"] <= 100 * 3 * 9 + 2 * 12


def test_the_block_interval_is_a_floor():
    assert set(gaps_ms(passes())) == {250}


def test_blocks_resume_after_an_even_split_that_dropped_votes():
    run = passes(split([0, 1], [2, 3], start=5, after="260ms", duration="10s"), network=JITTERY)
    assert max(gaps_ms(run)) >= 10_000


def test_recovery_time_does_not_grow_with_the_outage():
    for seconds in (10, 300):
        run = passes(fault("crash", 2, 3, start=5, duration=f"{seconds}s"))
        # The block before the gap may be proposed one interval into the outage.
        assert -250 <= max(gaps_ms(run)) - 1000 * seconds < 3000


def test_invalid_proposals_in_several_rounds_running_end_with_a_later_proposer():
    run = passes(fault("invalid-block", 0, 1, 2), nodes=10, heights=3, policy="round-robin")
    assert (run.history.rounds[0], run.history.proposers[0]) == (3, 3)


@pytest.mark.parametrize("seed", range(3))
def test_an_equivocator_stops_nobody_is_punished_once_a_height_and_honest_links_stay_up(seed):
    sim = simulation(fault("equivocate", 3), seed=seed, network=JITTERY)
    assert excluded(finish(sim)) == {3}
    offences = [each.offence for block in blocks(sim) for each in block.evidence]
    assert 0 < len(offences) == len(set(offences))
    assert sim.world.dropped_links == []


def test_frames_that_all_arrive_twice_count_once():
    sim = simulation(fault("crash", 2, 3), network={"duplication": 1})
    assert "quorum is lost" in sim.run().failure
    assert sim.height == 0
    assert passes(network={"duplication": 1}).history.wasted_rounds == 0


def test_full_blocks_with_evidence_commit_and_sync():
    sim = simulation(
        fault("equivocate", 3), fault("crash", 2, start=2, until=8), nodes=7, heights=10
    )
    transactions = [(b"%d=" % key).ljust(MAX_TRANSACTION_BYTES) for key in range(160)]
    submit(sim, "node0", *transactions)
    finish(sim)
    synced = blocks(sim, "node2")
    full = [b for b in synced if sum(map(len, b.transactions)) == MAX_BLOCK_TRANSACTION_BYTES]
    assert len(full) == 5
    assert any(block.evidence for block in full)
    assert sim.world.dropped_links == []


@pytest.mark.parametrize("steps", range(45))
def test_a_crash_at_any_point_between_storing_and_sending_signs_nothing_twice(steps):
    """With node3 down, no height passes without node0, so it must resend what it has stored."""
    sim = simulation(fault("crash", 3), heights=7, policy="round-robin")
    world, victim = sim.world, sim.world.machines["node0"]
    victim.steps_to_crash = steps
    sim.run_until(lambda: victim.core is None)
    world.boot(victim)
    submit(sim, "node0", b"would=change the block")
    finish(sim)
    assert victim.boots == 2


@pytest.mark.parametrize("seed", range(5))
def test_one_node_down_and_all_the_others_killed_again_and_again(seed):
    kills = [
        fault("crash", *victims, start=height, after=f"{250 + 9 * height}ms", duration="100ms")
        for height in range(1, 12)
        for victims in [[0, 1, 2] if height % 2 else [height % 3]]
    ]
    passes(fault("crash", 3), *kills, heights=12, seed=seed, network=JITTERY)


def test_a_node_frozen_for_a_hundred_blocks_catches_up_and_votes_again():
    run = passes(fault("freeze", 3, start=5, until=105), heights=130)
    assert 105 < run.history.exclusions[0].back_height <= 125


@pytest.mark.parametrize("after_ms", range(0, 330, 30))
def test_a_node_whose_blocks_are_wiped_syncs_and_never_signs_twice(after_ms):
    sim = simulation(heights=16, policy="round-robin", network=JITTERY)
    world, victim = sim.world, sim.world.machines["node0"]
    sim.run_until(lambda: sim.height == 8)
    moment_ms = world.now_ms + after_ms
    sim.run_until(lambda: world.now_ms >= moment_ms)
    world.kill(victim)
    victim.archive = MemoryArchive()
    world.boot(victim)
    assert 0 in finish(sim).history.proposers[10:]


def test_a_transaction_sent_everywhere_and_again_after_a_restart_executes_once():
    sim = simulation(
        fault("crash", 0, 1, 2, 3, start=6, duration="1s"), app="examples.counter:Counter"
    )
    for height in (1, 10):
        sim.run_until(lambda height=height: sim.height == height)
        for name in sim.world.machines:
            submit(sim, name, b"count=1")
    finish(sim)
    assert {each.archive.value(b"count") for each in sim.world.machines.values()} == {b"1"}


def test_transactions_sent_without_a_quorum_all_commit_even_from_a_node_that_never_proposes():
    sim = simulation(
        split([0], [1, 2], [3], start=2, duration="5s"), fault("withhold", 0), heights=30
    )
    sim.run_until(lambda: sim.world.partitions)
    submit(sim, "node0", b"a=1", b"b=2")
    finish(sim)
    assert [each for block in blocks(sim) for each in block.transactions] == [b"a=1", b"b=2"]


def test_a_locked_block_still_commits_after_an_hours_pause():
    sim = simulation(heights=3)
    world, machines = sim.world, list(sim.world.machines.values())
    sim.run_until(lambda: sum(m.record.state.locked_round == 0 for m in machines) == 2)
    (locked,) = {block for m in machines for block in m.record.state.blocks}
    for machine in machines:
        world.kill(machine)
    world.now_ms += 3_600_000
    world._queue.clear()
    sim._progress_ms = world.now_ms
    for machine in machines:
        world.boot(machine)
    assert finish(sim).history.hash_at(1) == locked.hash.hex()


@pytest.mark.parametrize("offset", ["1h", "-1h"])
def test_block_times_stay_rising_and_plausible_with_one_clock_an_hour_off(offset):
    sim = simulation(fault("skew", 3, offset=offset), policy="round-robin")
    run = finish(sim)
    assert min(gaps_ms(run)) > 0
    assert run.history.times_ms[0] > START_MS
    assert run.history.times_ms[-1] <= sim.world.now_ms + MAX_CLOCK_LEAD_MS


@pytest.mark.parametrize("nodes", [4, 7])
def test_f_censors_cannot_push_an_honest_validator_out(nodes):
    censors = range(nodes - (nodes - 1) // 3, nodes)
    sim = simulation(fault("censor", *censors, victims=["node0"]), nodes=nodes, heights=200)
    assert excluded(finish(sim)) == set()
    censored = [block for block in blocks(sim)[1:] if block.proposer in censors]
    assert censored
    assert all(vote.validator != 0 for block in censored for vote in block.precommits)


def test_300_ms_links_push_nobody_out():
    assert excluded(passes(fault("slow", 3, delay="300ms"), heights=150)) == set()
    assert excluded(passes(network={"delay": "300ms", "jitter": "30ms"}, heights=100)) == set()


def test_a_validator_that_always_votes_last_stays_a_candidate_even_flat_out():
    sim = simulation(
        fault("slow", 3, delay="15ms"), block_interval="0ms", heights=100, network={"delay": "10ms"}
    )
    assert excluded(finish(sim)) == set()


def test_each_return_of_a_validator_that_keeps_failing_takes_longer():
    run = passes(fault("withhold", 3), heights=400, block_interval="0ms")
    absences = [
        each.back_height - each.out_height for each in run.history.exclusions if each.back_height
    ]
    assert len(absences) >= 4
    assert absences == sorted(set(absences))
