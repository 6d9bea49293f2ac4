import json
import shutil
import subprocess
import sys
from itertools import pairwise

import pytest

from devnet.faults.kind import Process
from devnet.faults.kinds import KINDS, kind_named
from devnet.record.history import EQUIVOCATED, MISSED_TURN, MISSED_VOTE
from tests.processes import ROOT, amends
from tests.simulated import blocks, fault, finish, passes, simulation, split, submit


def marks_of(run, validator):
    return run.history.marks[validator :: len(run.history.names)]


@pytest.mark.parametrize(
    ("kind", "settings", "marks"),
    [
        ("crash", {}, {MISSED_VOTE, MISSED_TURN}),
        ("freeze", {}, {MISSED_VOTE, MISSED_TURN}),
        ("mute", {}, {MISSED_VOTE, MISSED_TURN}),
        ("garbage", {}, {MISSED_VOTE, MISSED_TURN}),
        ("withhold", {}, {MISSED_TURN}),
        ("late", {"delay": "2s"}, {MISSED_TURN}),
        ("late", {}, set()),
        ("invalid-block", {}, {MISSED_TURN}),
        ("wrong-vote", {}, {MISSED_VOTE}),
        ("flaky", {"probability": 1, "proposal_probability": 0}, {MISSED_VOTE}),
        ("flaky", {"probability": 0, "proposal_probability": 1}, {MISSED_TURN}),
        ("flap", {"period": 8}, {MISSED_VOTE, MISSED_TURN}),
        ("slow", {"delay": "3s"}, {MISSED_VOTE, MISSED_TURN}),
        ("lossy", {"loss": 1}, {MISSED_VOTE, MISSED_TURN}),
        ("lossy", {"loss": 1, "direction": "in"}, {MISSED_VOTE, MISSED_TURN}),
        ("slow", {"delay": "3s", "direction": "out"}, {MISSED_VOTE, MISSED_TURN}),
        ("skew", {"offset": "1h"}, {MISSED_TURN}),
        ("equivocate", {}, {EQUIVOCATED}),
    ],
)
def test_each_fault_leaves_its_marks_on_its_node_while_it_lasts(kind, settings, marks):
    run = passes(
        fault(kind, 3, start=6, until=26, **settings),
        heights=45,
        policy="round-robin",
        network={"delay": "10ms", "jitter": "8ms"},
    )
    own = marks_of(run, 3)
    assert (
        marks
        <= set(own[5:28]) - {1, 2}
        <= marks | ({MISSED_VOTE} if EQUIVOCATED in marks else set())
    )
    assert max(own[:5] + own[36:]) < MISSED_VOTE
    assert all(max(marks_of(run, honest)) < MISSED_VOTE for honest in range(3))


@pytest.mark.parametrize(
    ("direction", "hears", "is_heard"), [("in", False, True), ("out", True, False)]
)
@pytest.mark.parametrize("settings", [{"loss": 1}, {"delay": "1m"}], ids=["lossy", "slow"])
def test_a_link_can_be_poor_in_one_direction_alone(settings, direction, hears, is_heard):
    kind = "lossy" if "loss" in settings else "slow"
    sim = simulation(fault(kind, 3, direction=direction, **settings), policy="round-robin")
    submit(sim, "node3", b"from=node3")
    sim.run_until(lambda: sim.height == 10)
    assert (sim.world.machines["node3"].height > 0) == hears
    assert any(block.transactions for block in blocks(sim)) == is_heard


def test_twins_that_hold_different_transactions_are_caught():
    sim = simulation(fault("twin", 0), policy="round-robin")
    submit(sim, "node0-twin", b"only=here")
    assert EQUIVOCATED in marks_of(finish(sim), 0)


def test_a_script_is_counted_from_its_first_height():
    run = passes(fault("script", 3, start=5, outcomes="0110"))
    assert [row + 1 for row, mark in enumerate(marks_of(run, 3)) if mark == MISSED_VOTE] == [5, 8]


def test_garbage_costs_its_sender_the_link():
    sim = simulation(fault("garbage", 3))
    finish(sim)
    assert {peer for _, peer, _ in sim.world.dropped_links} == {3}


def test_a_node_in_no_group_keeps_its_links():
    assert passes(split([0], [1])).history.wasted_rounds == 0


def test_withhold_skips_only_every_so_many_of_its_turns():
    history = passes(fault("withhold", 3, every=3), heights=40, policy="round-robin").history
    assert [row + 1 for row, round in enumerate(history.rounds) if round] == [12, 24, 36]


def test_late_delays_every_so_many_of_its_blocks_and_misses_no_duty():
    run = passes(fault("late", 3, delay="700ms", every=2), heights=24, policy="round-robin")
    gaps_ms = dict(enumerate((b - a for a, b in pairwise(run.history.times_ms)), start=2))
    assert {at: gap for at, gap in gaps_ms.items() if gap != 250} == {8: 950, 16: 950, 24: 950}
    assert max(run.history.marks) < MISSED_VOTE


def test_empty_leaves_transactions_to_the_next_proposer():
    sim = simulation(fault("empty", 1), heights=4, policy="round-robin")
    sim.run_until(lambda: sim.height == 1)
    submit(sim, "node1", b"a=1")
    assert max(finish(sim).history.marks) < MISSED_VOTE
    assert [block.transactions for block in blocks(sim)] == [(), (), (b"a=1",), ()]


def test_faults_on_one_node_add_up():
    faults = fault("late", 1, delay="300ms"), fault("late", 1, delay="400ms")
    times_ms = passes(*faults, heights=2, policy="round-robin").history.times_ms
    assert times_ms[1] - times_ms[0] == 250 + 300 + 400


# `flap` and `script` need the schedule too, and the rest act on processes and links.
@pytest.mark.parametrize(
    "kind",
    [
        kind
        for kind in KINDS
        if kind_named(kind).process is Process.RUNS and kind not in ("flap", "script", "partition")
    ],
)
def test_each_built_in_behaviour_needs_no_more_than_a_users_adversary_gets(kind):
    own = f"{kind_named(kind).__module__}:{kind_named(kind).__name__}"
    keys = {"policy": "round-robin", "network": {"delay": "20ms"}, "heights": 12}

    def outcome(*faults):
        sim = simulation(*faults, **keys)
        submit(sim, "node0", b"a=1")
        summary = finish(sim).summary()
        return summary.hash, summary.messages

    assert outcome(fault(own, 0)) == outcome(fault(kind, 0)) != outcome()


def test_a_new_kind_takes_one_file(tmp_path):
    shutil.copytree(ROOT / "devnet", tmp_path / "devnet")
    (tmp_path / "devnet/faults/kinds/sleep_in.py").write_text(NEW_KIND)
    scenario = (
        'heights = 4\npolicy = "round-robin"\n[[fault]]\nkind = "sleep-in"\nnodes = ["node3"]'
    )
    (tmp_path / "s.toml").write_text(scenario + "\nseconds = 5")
    assert json.loads(amends("sim", "s.toml", "--json", cwd=tmp_path).stdout)["wasted_rounds"] == 1
    assert "sleep-in" in amends("fault", "--help", cwd=tmp_path).stdout
    asked = subprocess.run(
        [sys.executable, "-c", ASK], cwd=tmp_path, capture_output=True, text=True
    )
    assert asked.stdout == "{'summary': 'oversleeps', 'settings': {'seconds': 1}} True\n"


NEW_KIND = """
from dataclasses import dataclass
from devnet.faults.kind import Kind

@dataclass
class SleepIn(Kind):
    summary = "oversleeps"
    seconds: int = 1

    def on_turn(self, me):
        return 1000 * self.seconds
"""
ASK = """
from amends.experiments.search import random_scenario
from devnet.live.dashboard.server import _described
drawn = {fault.kind for seed in range(1000) for fault in random_scenario(seed).faults}
print(_described("sleep-in"), "sleep-in" in drawn)
"""
