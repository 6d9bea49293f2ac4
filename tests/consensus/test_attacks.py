"""Attacks by less than a third, with well-formed frames alone, each in virtual time.

Each does its harm with the defence taken out. With it in, each honest node commits soon after the
first, and no honest proposer loses its turn.
"""

from dataclasses import dataclass
from itertools import dropwhile, pairwise

import pytest

from amends.reports.story import run_story
from consensus.chain.messages import PRECOMMIT
from devnet.faults.scheming.lying import Lies
from devnet.faults.scheming.schemer import Schemer
from devnet.faults.scheming.voting import on_time_to
from devnet.record.history import EQUIVOCATED, MISSED_VOTE
from tests import weakened
from tests.simulated import commit_lags_ms, excluded, fault, finish, passes, simulation, unequal

SETTINGS = pytest.mark.parametrize(
    ("nodes", "policy"), [(4, "adaptive"), (7, "adaptive"), (7, "round-robin")]
)


def attack(kind, nodes, policy, heights, check_progress=True, seed=1):
    keys = {"nodes": nodes, "policy": policy, "heights": heights, "network": {"delay": "20ms"}}
    team = fault(kind, *range(1, nodes - 1, 3))
    return simulation(team, check_progress=check_progress, seed=seed, **keys)


def lost_votes(run):
    nodes = run.scenario.nodes
    return sum(run.history.marks[each::nodes].count(MISSED_VOTE) for each in run.scenario.honest())


@SETTINGS
def test_stall_sync_halts_the_chain_only_if_peers_are_ranked(monkeypatch, nodes, policy):
    seed = 1 if nodes == 4 else 2  # not every order of proposers lets it halt the chain so soon
    run = finish(attack("stall-sync", nodes, policy, 90, seed=seed))
    assert (run.history.failed_rounds, lost_votes(run)) == (0, 0)
    weakened.rank_peers_by_their_record(monkeypatch)
    assert "no block came" in attack("stall-sync", nodes, policy, 90, False, seed).run().failure


@pytest.mark.parametrize("policy", ["adaptive", "round-robin"])
def test_a_hidden_lock_costs_honest_turns_only_if_quorums_are_not_passed_on(monkeypatch, policy):
    history = finish(attack("hidden-lock", 16, policy, 12)).history
    assert history.failed_rounds > 0 == sum(history.missed_turns)
    weakened.keep_quorums_to_oneself(monkeypatch)
    assert "lost its turn" in attack("hidden-lock", 16, policy, 12).run().failure


def test_rounds_that_fail_before_a_block_is_proposed_again_are_counted():
    run = finish(attack("hidden-lock", 4, "round-robin", 12))
    assert (run.summary().failed_rounds, run.summary().wasted_rounds) == (3, 0)
    assert "3 rounds failed that no block blames" in " ".join(run_story(run))
    assert "No round failed." not in " ".join(run_story(run))


@SETTINGS
def test_nil_timing_costs_votes_only_if_no_later_round_will_do(monkeypatch, nodes, policy):
    sim, precommitted_nil = attack("nil-timing", nodes, policy, 60), set()

    def is_over():
        record = sim.world.machines["node0"].record
        if any(each.step == PRECOMMIT and not any(each.block_hash) for each in record.messages):
            precommitted_nil.add(record.height)
        return sim.height == 60

    sim.run_until(is_over)
    run = finish(sim)
    assert len(precommitted_nil) > 5
    assert (lost_votes(run), excluded(run)) == (0, set())
    weakened.precommit_in_the_deciding_round_alone(monkeypatch)
    assert lost_votes(finish(attack("nil-timing", nodes, policy, 60))) > 5


def test_nil_timing_picks_victims_that_a_quorum_can_do_without(monkeypatch):
    keys = {"validator": unequal(40, 30, 15, 15), "network": {"delay": "20ms"}, "heights": 40}
    assert lost_votes(passes(fault("nil-timing", 1), **keys)) == 0
    weakened.precommit_in_the_deciding_round_alone(monkeypatch)
    assert lost_votes(passes(fault("nil-timing", 1), **keys)) > 5


@pytest.mark.parametrize(("nodes", "policy"), [(4, "adaptive"), (7, "aptos"), (16, "round-robin")])
def test_starve_next_delays_the_next_proposer_only_if_it_does_not_ask(monkeypatch, nodes, policy):
    def longest_lag_ms():
        sim = attack("starve-next", nodes, policy, 20)
        lags_ms = commit_lags_ms(sim)
        history, honest = finish(sim).history, sim.scenario.honest()
        pairs = enumerate(pairwise(history.proposers), start=1)
        pairs = dropwhile(lambda pair: pair[1][0] not in honest, pairs)  # it behaves until then
        starved = {height for height, (own, next) in pairs if own not in honest and next in honest}
        assert {height for height in range(1, 20) if lags_ms[height] > 50} == starved
        assert history.wasted_rounds == 0
        return max(lags_ms.values())

    assert longest_lag_ms() < 100
    weakened.wait_for_the_repair_timer(monkeypatch)
    assert longest_lag_ms() > 200


@pytest.mark.parametrize("kind", ["stall-sync", "hidden-lock", "nil-timing", "starve-next"])
@pytest.mark.parametrize("seed", range(3))
def test_no_attack_gives_itself_away_by_its_start_or_a_crash(kind, seed):
    keys = {"nodes": 7, "policy": "round-robin", "network": {"delay": "20ms"}, "seed": seed}
    crash = fault("crash", 1, start=5 + seed, duration="700ms")
    midway = fault(kind, 0, 1, start=2 + seed, after=f"{200 + 40 * seed}ms")
    assert EQUIVOCATED not in passes(midway, crash, heights=16, **keys).history.marks
    assert sum(passes(fault(kind, 0, 1), heights=3, **keys).history.missed_turns) == 0


@pytest.mark.parametrize(
    ("topology", "nodes", "absent"),
    [("ring", 7, [1]), ("random", 10, [1, 4]), ("random", 16, [1, 11])],
)
def test_faulty_nodes_that_stay_away_at_the_start_cost_the_first_proposer_nothing(
    topology, nodes, absent
):
    keys = {"policy": "round-robin", "network": {"delay": "10ms"}, "check_progress": True}
    sim = simulation(fault("crash", *absent), nodes=nodes, topology=topology, heights=1, **keys)
    assert finish(sim).history.proposers[0] == 0


@pytest.mark.parametrize(("interval", "loses_votes"), [("50ms", False), ("0ms", True)])
def test_a_block_kept_from_a_victim_costs_it_votes_only_if_four_blocks_outrun_the_repair(
    interval, loses_votes
):
    shunning = fault(f"{__name__}:Shunning", 1)
    run = finish(simulation(shunning, heights=100, block_interval=interval))
    assert (lost_votes(run) > 0) == loses_votes


@dataclass
class Shunning(Schemer):
    def manners(self, me, round):
        return on_time_to([2, 3])

    def lies(self, me, height):
        return Lies(bait="status", bait_heights=1000, waits=False)
