import pytest

from consensus.voting.rules import Voting
from consensus.voting.signer import Signer, SigningRecord
from devnet.scenarios.library import parse_scenario, scenario_as_toml
from devnet.simulator.search import random_scenario, try_seed
from tests.processes import amends


def first_failure(seeds):
    return next((finding.failure for seed in seeds if (finding := try_seed(seed))), None)


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_no_random_run_with_at_most_f_faulty_breaks_anything(first):
    assert first_failure(range(first, first + 25)) is None


def test_the_search_finds_a_fork_when_the_locking_rule_is_removed(monkeypatch):
    never_locked = property(lambda self: -1, lambda self, round: None)
    monkeypatch.setattr(Voting, "locked_round", never_locked, raising=False)
    with_twins = (seed for seed in range(1000) if random_scenario(seed).nodes_with("twin"))
    assert first_failure(with_twins).startswith("fork")


def test_the_search_finds_a_double_signature_when_the_record_is_not_kept(monkeypatch):
    remembering = Signer.__init__
    monkeypatch.setattr(
        Signer,
        "__init__",
        lambda self, key, genesis, _: remembering(self, key, genesis, SigningRecord()),
    )
    assert "signed twice" in first_failure(range(200))


def test_the_search_finds_a_fork_with_f_plus_one_colluding_and_prints_its_replay(tmp_path):
    found = amends("search", "--colluding", "--runs", 50, status=1)
    failure, _, advice = found.stderr.partition("; save")
    assert "fork" in failure
    (tmp_path / "found.toml").write_text(found.stdout)
    command = advice.partition("run: amends ")[2].split()
    assert failure in amends(*command, status=1, cwd=tmp_path).stderr


def test_every_random_scenario_survives_being_printed():
    for scenario in map(random_scenario, range(100)):
        assert parse_scenario(scenario_as_toml(scenario), "printed") == scenario
