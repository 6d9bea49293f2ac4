import re

import pytest
from msgspec.structs import replace

from amends.experiments.search import random_scenario, try_seed
from consensus.chain.messages import NIL
from consensus.genesis import Genesis
from consensus.power import Powers
from consensus.reputation.policies import POLICIES
from consensus.signing_record import SigningRecord
from consensus.voting.rules import Voting
from consensus.voting.signer import Signer
from devnet.scenario.library import scenario_as_toml
from devnet.virtual.simulator.invariants import Invariants
from devnet.virtual.simulator.simulation import Simulation
from tests import weakened
from tests.processes import amends
from tests.simulated import parse_scenario


def first_failure(seeds):
    return next((finding.failure for seed in seeds if (finding := try_seed(seed))), None)


def findings(is_promising):
    """Among the search's own first 10,000 seeds. Those passed over only save time."""
    seeds = (seed for seed in range(10_000) if is_promising(random_scenario(seed)))
    return filter(None, map(try_seed, seeds))


def keeps_cunning_nodes_proposing(scenario):
    is_plain = (scenario.policy, scenario.topology, scenario.changes) == ("round-robin", "mesh", ())
    return is_plain and scenario.check_progress and scenario.faults[0].kind == "cunning"


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_no_random_run_with_less_than_a_third_faulty_breaks_anything(first):
    assert first_failure(range(first, first + 25)) is None


@pytest.mark.parametrize("first", [0, 1], ids=["stormy", "timely"])
def test_those_runs_try_every_policy(first):
    assert {random_scenario(seed).policy for seed in range(first, 200, 2)} == set(POLICIES)


def test_the_search_finds_a_fork_when_the_locking_rule_is_removed(monkeypatch):
    never_locked = property(lambda self: -1, lambda self, round: None)
    monkeypatch.setattr(Voting, "locked_round", never_locked, raising=False)
    found = findings(lambda each: each.twins() and each.nodes == 4 and each.powers.are_equal)
    assert next(found).failure.startswith("fork")


def test_most_runs_have_unequal_powers_and_many_the_most_faulty_power_that_is_tolerated():
    scenarios = [random_scenario(seed) for seed in range(1, 600, 2)]
    unequal = [each for each in scenarios if not each.powers.are_equal]
    spare = [each.powers.of(each.faithful()) - each.powers.quorum for each in unequal]
    assert len(unequal) > 160
    assert min(spare) == 0
    assert spare.count(0) > 100
    assert any(2 * len(each.faithful()) < each.nodes for each in unequal)


def test_the_search_notices_when_heads_are_counted_in_place_of_power(monkeypatch):
    monkeypatch.setattr(Genesis, "powers", property(lambda self: Powers([1] * len(self.names))))
    found = findings(lambda each: not (each.changes or each.check_progress))
    assert "on two thirds of the power or less" in next(found).failure


def test_the_search_finds_a_fork_when_a_quorum_needs_one_unit_too_little(monkeypatch):
    exact = Powers.__init__

    def lenient(self, each):
        exact(self, each)
        self.quorum -= 1

    monkeypatch.setattr(Invariants, "_check_power", lambda *_: None)
    monkeypatch.setattr(Powers, "__init__", lenient)
    scenarios = ((seed, random_scenario(seed)) for seed in range(0, 2000, 2))
    large = (seed for seed, each in scenarios if each.twins() and each.powers.total > 2**53)
    assert first_failure(large).startswith("fork")


def test_half_of_the_runs_have_changes_of_every_kind_and_the_faulty_never_reach_a_third():
    scenarios = [each for each in map(random_scenario, range(600)) if each.changes]
    kinds = set()
    for each in scenarios:
        before, faithful = each.powers, each.faithful()
        for change, after in zip(each.plan.changes, each.plan.powers, strict=True):
            index = each.names.index(change.validator)
            kinds.add((index in faithful, index in before, index in after))
            assert after.of(faithful) >= after.quorum
            before = after
    assert len(scenarios) > 250
    assert len(kinds) == 6


def test_the_search_finds_a_fork_when_one_node_counts_by_the_height_before(monkeypatch):
    monkeypatch.setattr(Invariants, "_check_power", lambda *_: None)
    weakened.count_by_the_height_before(monkeypatch, "node0")
    found = findings(lambda each: each.changes and each.twins() and not each.check_progress)
    finding = next(each for each in found if each.failure.startswith("fork"))
    monkeypatch.undo()
    assert try_seed(finding.seed) is None


def test_the_search_finds_a_halt_when_peers_are_ranked_by_their_record(monkeypatch):
    def is_promising(scenario):
        is_exact = (scenario.block_interval, scenario.network.jitter) == ("0ms", "0ms")
        return keeps_cunning_nodes_proposing(scenario) and scenario.heights > 30 and is_exact

    def halts(finding):
        scenario = replace(finding.scenario, check_progress=False)
        return "no block came" in (Simulation(scenario, finding.seed).run().failure or "")

    weakened.rank_peers_by_their_record(monkeypatch)
    finding = next(filter(halts, findings(is_promising)))
    assert "still lacked block" in finding.failure
    monkeypatch.undo()
    assert try_seed(finding.seed) is None


def test_the_search_finds_a_hidden_lock_when_quorums_are_not_passed_on(monkeypatch):
    weakened.keep_quorums_to_oneself(monkeypatch)
    finding = next(findings(lambda each: keeps_cunning_nodes_proposing(each) and each.nodes > 10))
    height = int(re.search(r"honest \w+ lost its turn at height (\d+)", finding.failure)[1])

    sim = Simulation(finding.scenario, finding.seed)
    honest = [sim.world.machines[f"node{index}"] for index in finding.scenario.faithful()]

    def has_refused_a_block_for_its_lock(machine):
        record = machine.record
        refused = [each.round for each in record.messages if each.block_hash == NIL]
        return record.height == height and 0 <= record.state.locked_round < max(refused, default=0)

    sim.run_until(
        lambda: sim.height == height or any(map(has_refused_a_block_for_its_lock, honest))
    )
    assert sim.height < height
    monkeypatch.undo()
    assert try_seed(finding.seed) is None


def test_the_search_finds_a_double_signature_when_the_record_is_not_kept(monkeypatch):
    remembering = Signer.__init__
    monkeypatch.setattr(
        Signer,
        "__init__",
        lambda self, key, genesis, _: remembering(self, key, genesis, SigningRecord()),
    )
    assert "signed twice" in first_failure(range(200))


def test_the_search_finds_a_fork_when_a_third_of_the_power_colludes_and_prints_its_replay(tmp_path):
    found = amends("search", "--colluding", "--runs", 50, status=1)
    failure, _, advice = found.stderr.partition("; save")
    assert "fork" in failure
    assert "power = " in found.stdout
    (tmp_path / "found.toml").write_text(found.stdout)
    command = advice.partition("run: amends ")[2].split()
    assert failure in amends(*command, status=1, cwd=tmp_path).stderr


@pytest.mark.filterwarnings("ignore::amends.InputWarning")  # of whales
def test_every_random_scenario_survives_being_printed():
    for scenario in map(random_scenario, range(100)):
        assert parse_scenario(scenario_as_toml(scenario), "printed") == scenario
