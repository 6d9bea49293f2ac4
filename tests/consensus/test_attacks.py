"""Attacks by less than a third, with well-formed frames alone, each in virtual time.

Each fixes the tactics of the `cunning` fault. Every run also checks that each honest node commits
soon after the first, and that no honest proposer loses its turn.
"""

import pytest

from amends.reports.story import run_story
from consensus.chain.messages import PRECOMMIT, PREVOTE, PROPOSE
from devnet.faults.tactics import Lies, Manner, Tactics
from devnet.record.history import MISSED_VOTE
from tests.simulated import commit_lags_ms, excluded, fault, finish, simulation

STONEWALL = Lies(
    blocks="none",
    waits=True,
    repair="none",
    bait="none",
    bait_heights=1,
    bait_rounds=0,
    races=False,
    lead=0.5,
)


def to(audience, timeouts=0, lead=1):
    return Manner(frozenset(audience), False, timeouts, lead, "nothing")


@pytest.fixture
def attack(monkeypatch):
    """The faulty act so in their own turns, and in all others they vote only when it is over."""

    def prepare(faulty, manners, lies=lambda height: STONEWALL, **keys):
        plain = Tactics.__init__

        def with_fixed_habits(self, *arguments, **options):
            plain(self, *arguments, **options)
            self.seeks_credit, self.hanging_up, self.lies = True, 0, lies
            self.manners = lambda height, round, is_own: manners(height) if is_own else {}

        monkeypatch.setattr(Tactics, "__init__", with_fixed_habits)
        keys = {"policy": "round-robin", "network": {"delay": "20ms"}, **keys}
        return simulation(fault("cunning", *faulty), check_progress=True, **keys)

    return prepare


def test_a_peer_that_spoils_the_others_records_and_then_strings_a_node_along_halts_nothing(attack):
    spoil = STONEWALL._replace(races=True)
    string_along = STONEWALL._replace(blocks="level", bait="vote")
    all_but_node0 = dict.fromkeys([PROPOSE, PREVOTE, PRECOMMIT], to([2, 3]))
    sim = attack(
        [1],
        lambda height: all_but_node0,
        lambda height: spoil if height < 30 else string_along,
        heights=40,
        block_interval="0ms",
    )
    assert finish(sim).history.blocks[1] == 10


@pytest.mark.parametrize("locker", [0, 8, 14])
def test_a_lock_that_one_node_alone_holds_costs_no_honest_proposer_its_turn(attack, locker):
    holders = [0, 6, 8, 9, 11, 14]
    hidden = {PROPOSE: to(holders, timeouts=1), PREVOTE: to([locker], timeouts=2)}
    run = finish(attack([1, 4, 7, 10, 13], lambda height: hidden, nodes=16, heights=8))
    assert run.history.failed_rounds == 3
    assert sum(run.history.missed_turns) == 0


def test_rounds_that_fail_before_a_block_is_proposed_again_are_counted(attack):
    hidden = {PROPOSE: to([0, 2], timeouts=1), PREVOTE: to([2], timeouts=2)}
    run = finish(attack([1], lambda height: hidden, heights=12))
    assert (run.summary().failed_rounds, run.summary().wasted_rounds) == (3, 0)
    assert "3 rounds failed that no block blames" in " ".join(run_story(run))
    assert "No round was wasted." not in run_story(run)


def test_a_block_timed_so_that_a_victim_precommits_nil_costs_it_no_outcome(attack):
    timed = {
        PROPOSE: to([2, 3], timeouts=1),
        PREVOTE: to([2, 3], timeouts=2, lead=0.5),
        PRECOMMIT: to([0, 2, 3], timeouts=2, lead=-3),
    }
    sim = attack([1], lambda height: timed, heights=60, policy="adaptive")
    precommitted_nil = set()

    def is_over():
        record = sim.world.machines["node0"].record
        if any(each.step == PRECOMMIT and not any(each.block_hash) for each in record.messages):
            precommitted_nil.add(record.height)
        return sim.height == 60

    sim.run_until(is_over)
    run = finish(sim)
    assert len(precommitted_nil) > 5
    assert MISSED_VOTE not in run.history.marks[0::4]
    assert excluded(run) <= {1}


@pytest.mark.parametrize("nodes", [4, 16])
def test_the_next_proposer_gets_a_block_that_was_kept_from_it_at_once(attack, nodes):
    faulty = [nodes - 1, *range(1, (nodes - 1) // 3)]

    def starve_next(height):
        others = set(range(nodes)) - {*faulty, height % nodes}
        return dict.fromkeys([PROPOSE, PREVOTE, PRECOMMIT], to(others))

    lying = STONEWALL._replace(bait="status")
    sim = attack(faulty, starve_next, lambda height: lying, nodes=nodes, heights=nodes + 2)
    lags_ms = commit_lags_ms(sim)
    assert finish(sim).history.wasted_rounds == 0
    assert 0 < max(lags_ms.values()) < 200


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
    monkeypatch, interval, loses_votes
):
    shunning = dict.fromkeys([PROPOSE, PREVOTE, PRECOMMIT], to([2, 3]))
    lying = STONEWALL._replace(bait="status", bait_heights=1000, waits=False)
    monkeypatch.setattr(Tactics, "manners", lambda *_: shunning)
    monkeypatch.setattr(Tactics, "_lies", lambda *_: lying)
    run = finish(simulation(fault("cunning", 1), heights=100, block_interval=interval))
    assert (MISSED_VOTE in run.history.marks[0::4]) == loses_votes
