"""The fast engine beside the full one: to the millisecond where nothing is left to chance."""

from random import Random

import pytest
from msgspec.structs import replace

from amends.inputs import read_inputs
from consensus.reputation.ledger import Ledger
from consensus.reputation.policies import POLICIES
from devnet.virtual.engines import run_on
from studies.engines import CASES, LATENCY_TOLERANCE, RATE_TOLERANCE, figures_of
from tests.devnet.virtual.fast.both import assert_same, both, course, draw_alike, fast, on_a_map
from tests.processes import ROOT
from tests.simulated import fault, load_scenario, unequal

pytestmark = pytest.mark.filterwarnings("ignore::amends.checking.InputWarning")

WORLD = on_a_map((3, 0, 0), (3, 31, 7), (2, 90, 44), (2, 13, 121), (2, 143, 102))
OTHERS_CASES = ROOT.parent / "shared" / "cases" / "scenarios"


@pytest.mark.parametrize(
    "keys",
    [
        {"nodes": 1, "block_interval": "0ms"},
        {"nodes": 2},
        {"block_interval": "0ms", "network": {}},
        {"validator": unequal(9, 1, 1, 1), "block_interval": "0ms"},
        {"validator": unequal(2**58, 2**58, 2**58 - 1, 1)},
        {**WORLD, "block_interval": "0ms"},
        {**WORLD, "timeouts": {"propose": "30ms", "prevote": "20ms", "precommit": "10ms"}},
    ],
)
def test_a_healthy_chain_is_the_same_height_by_height(keys):
    assert_same(*both(heights=12, **keys))


@pytest.mark.parametrize(
    "trouble",
    [
        fault("crash", 1),
        fault("crash", 1, start=4, until=14),
        fault("freeze", 1, start=4, duration="3s"),
        fault("outages", 1, down="1250ms for 3s"),
        fault("mute", 1, start=4, until=12),
        fault("flap", 1, period=5),
        fault("withhold", 1, 2, every=2),
        fault("late", 1, 4, delay="400ms"),
        fault("flaky", 1, probability=0.3),
        fault("slow", 0, delay="520ms"),
        fault("slow", 0, 1, delay="1100ms", direction="in"),
        fault("slow", 0, 1, delay="1100ms", direction="out"),
        fault("script", 1, start=3, outcomes="1001101"),
        fault("skew", 1, offset="-3s"),
        fault("skew", 1, offset="1h"),
    ],
    ids=lambda trouble: trouble["kind"],
)
def test_each_fault_gives_the_same_chain(trouble):
    assert_same(*both(trouble, heights=18, **WORLD))


def test_lateness_across_the_timeouts_edge_splits_the_votes_alike():
    rounds = set()
    for delay_ms in range(900, 1260, 30):
        full, quick = both(fault("late", 1, 3, delay=f"{delay_ms}ms"), heights=6, **WORLD)
        assert_same(full, quick)
        rounds.add(full.history.failed_rounds)
    assert 0 in rounds
    assert len(rounds) > 2


def test_late_rounds_go_to_the_same_validators():
    members = unequal(9, 9, 9, 9, *[1] * 6)
    troubles = (fault("withhold", 0, 1, 2, 3), fault("crash", *range(4, 9)))
    full, quick = both(*troubles, heights=2, validator=members)
    assert max(full.history.rounds) > len(members)
    assert_same(full, quick)
    assert quick.history.missed_turns == full.history.missed_turns


def test_a_block_that_is_proposed_again_keeps_its_round_and_its_time():
    full, quick = both(fault("flaky", 0, 1, 2, 3, proposal_probability=0), seed=2, heights=8)
    assert full.history.failed_rounds > full.history.wasted_rounds
    assert_same(full, quick)


@pytest.mark.parametrize("seed", range(20))
def test_random_slowness_under_tight_timeouts_gives_the_same_chain(seed):
    chance = Random(seed)
    places = [[chance.randint(2, 3), *chance.sample(range(150), 2)] for _ in range(5)]
    timeouts = {step: f"{chance.randint(20, 200)}ms" for step in ("prevote", "precommit")}
    direction, late, slow = chance.choice(["in", "out", "both"]), *chance.sample(range(5), 2)
    troubles = (
        fault("late", late, delay=f"{chance.randint(100, 300)}ms"),
        fault("slow", slow, 0, delay=f"{chance.randint(10, 300)}ms", direction=direction),
    )
    keys = {"timeouts": {"propose": "300ms", **timeouts}, "block_interval": "0ms"}
    full, quick = both(*troubles, heights=6, **keys, **on_a_map(*places))
    assert course(quick) == course(full)


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_is_told_the_same_facts_and_gives_the_same_standings(policy, monkeypatch):
    draw_alike(monkeypatch)
    facts, plain = [], Ledger.observe
    monkeypatch.setattr(Ledger, "observe", lambda self, f: [facts.append(f), plain(self, f)])
    troubles = (fault("withhold", 1), fault("slow", 4, delay="310ms"))
    full, quick = both(*troubles, heights=24, policy=policy, **WORLD)
    assert_same(full, quick)
    assert set(facts[-24:]) == set(facts[:-24])
    assert quick.history.weights == full.history.weights
    assert quick.history.exclusions == full.history.exclusions


@pytest.mark.parametrize(
    "trouble",
    [fault("crash", 2, 3, start=3), fault("mute", 2, 3, start=3), fault("withhold", 0, 1, 2, 3)],
    ids=lambda trouble: trouble["kind"],
)
def test_a_stall_ends_alike(trouble):
    full, quick = both(trouble, heights=5, timeouts={"propose": "20s", "increment": "20s"})
    assert "no block came after height" in full.failure
    assert_same(full, quick)


@pytest.mark.parametrize("kind", ["crash", "freeze", "mute"])
def test_a_lost_quorum_comes_back_within_a_period_of_repair(kind):
    full, quick = both(fault(kind, 2, 3, start=5, duration="10s"), heights=10)
    assert quick.failure is None
    assert quick.seconds == pytest.approx(full.seconds, abs=0.25)


def test_a_node_does_not_wait_out_a_long_delay_that_has_ended():
    trouble = fault("slow", 0, start=2, duration="400ms", delay="20s", direction="out")
    full, quick = both(trouble, heights=6, validator=unequal(2, 1))
    assert quick.seconds == pytest.approx(full.seconds, abs=0.5)


@pytest.mark.parametrize("network", [{"jitter": "30ms"}, {"jitter": "30ms", "duplication": 1}])
def test_jitter_and_duplication_give_the_same_rate(network):
    full, quick = both(heights=300, block_interval="0ms", network={"delay": "15ms", **network})
    assert quick.seconds == pytest.approx(full.seconds, rel=RATE_TOLERANCE)


@pytest.mark.parametrize("name", ["`crash` of the largest", "`flap`"])
def test_the_studys_cases_agree_in_rate_and_latency(name):
    chosen = read_inputs({**CASES[name], "heights": 70, "load": {"rate": 15}}).scenario
    figures = figures_of(chosen, range(1, 3))
    assert abs(figures["rate"].error) < RATE_TOLERANCE
    assert abs(figures["p99"].error) < LATENCY_TOLERANCE
    assert abs(figures["failed_rounds"].error) < 0.1


@pytest.mark.skipif(not OTHERS_CASES.exists(), reason="the scenarios of others are not here")
@pytest.mark.parametrize("name", ["congestion-then-crash", "distant", "slow-but-alive"])
def test_scenarios_that_others_wrote_agree(name, monkeypatch):
    draw_alike(monkeypatch)
    chosen = replace(load_scenario(str(OTHERS_CASES / f"{name}.toml")), heights=110)
    full, quick = (run_on(engine, chosen, 1) for engine in ("full", "fast"))
    assert quick.seconds == pytest.approx(full.seconds, rel=RATE_TOLERANCE)
    assert quick.history.failed_rounds == pytest.approx(full.history.failed_rounds, abs=1)


def test_a_seed_gives_one_run_and_its_own_hash():
    keys = {"network": {"delay": "20ms", "jitter": "10ms"}, "load": {"rate": 100}}
    one, again, other = (fast(seed=seed, **keys).summary() for seed in (1, 1, 2))
    assert one == again
    assert one.hash != other.hash
    assert (one.engine, one.messages) == ("fast", 0)
