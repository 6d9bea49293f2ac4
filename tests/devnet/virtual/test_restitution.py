"""What docs/restitution.md promises, attacked on whole networks."""

from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from amends import SKIP, Adversary
from consensus.reputation.policies.round_robin import RoundRobinPolicy
from consensus.user_code import providing
from devnet.virtual.engines import run_on
from studies.turns import healthy_shares
from tests.simulated import excluded, fault, load_scenario, scenario, unequal

LINKS = {"delay": "20ms"}
MISSED_TURN_MS = 1500


def run(*faults, engine="fast", seed=1, policy="restitution", network=LINKS, code=None, **keys):
    with providing({"own:code": code}):
        result = run_on(engine, scenario(*faults, policy=policy, network=network, **keys), seed)
    assert result.failure is None
    return result


def lost_ms(result):
    return 1000 * result.seconds - 250 * result.history.height


def scripted(moves, report_ms=None):
    """Plays its moves over and over: for each turn a delay or a skip, and a shift of the date."""

    class Scripted(Adversary):
        def on_turn(self, me):
            return moves[me.turns % len(moves)][0]

        def on_date(self, me, time_ms):
            return time_ms + moves[me.turns % len(moves)][1]

        def on_report(self, me, delay_ms):
            return 0 if me.proposer(me.round) in me.team else report_ms

    return Scripted


MOVES = st.tuples(
    st.sampled_from([SKIP, 0, 0, 0, 30, 120, 200, 600, 990]),
    st.sampled_from([0, 0, -10_000, -150, 20, 60, 400, 9000]),
)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(MOVES, min_size=1, max_size=6), st.sampled_from([None, SKIP, 0, 5000]))
def test_no_pacing_costs_more_than_the_tolerance_of_its_share_and_its_credit(moves, report_ms):
    heights, attacker = 1500, scripted(moves, report_ms)
    result = run(fault("own:code", 5, 6), nodes=7, heights=heights, code=attacker)
    credit_and_overshoot_ms = 2 * (1 + 3) * MISSED_TURN_MS
    assert lost_ms(result) <= 0.1 * 2 / 7 * 250 * heights + 2 * credit_and_overshoot_ms
    assert excluded(result) <= {5, 6}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(MOVES, min_size=1, max_size=3), st.integers(20, 200), st.sampled_from([0, 0, 2]))
def test_nor_does_it_help_to_leave_and_return_or_to_change_power(moves, stay, other_power):
    heights, attacker = 1500, scripted(moves)
    changes = [
        {"at": at, "validator": "node6", "power": 1 if number % 2 else other_power}
        for number, at in enumerate(range(stay, heights, stay))
    ]
    result = run(fault("own:code", 6), nodes=7, heights=heights, code=attacker, change=changes)
    largest_share = 2 / 8 if other_power else 1 / 7
    assert len(result.history.changes) == len(changes)
    assert lost_ms(result) <= 0.1 * largest_share * 250 * heights + 2 * (1 + 3) * MISSED_TURN_MS
    assert excluded(result) <= {6}


def test_that_bound_is_one_that_adaptive_breaks():
    result = run(fault("late", 5, 6), nodes=7, heights=1500, policy="adaptive")
    assert lost_ms(result) > 3 * (0.1 * 2 / 7 * 250 * 1500 + 16 * MISSED_TURN_MS)


@pytest.mark.parametrize("engine", ["fast", "full"])
@pytest.mark.parametrize("shift_ms", [-10_000, 60, 9000])
def test_no_proposer_passes_its_delay_on_by_the_time_that_it_writes(engine, shift_ms):
    attacker = scripted([(700, shift_ms)], report_ms=5000)
    result = run(fault("own:code", 3), heights=120, code=attacker, engine=engine)
    assert excluded(result) == {3}


@pytest.mark.parametrize("kind", ["hidden-lock", "nil-timing"])
def test_the_proposer_pays_for_rounds_that_it_drags_out_and_its_victims_stay_in(kind):
    assert excluded(run(fault(kind, 5, 6), nodes=7, heights=90, engine="full")) == {5, 6}


def test_slow_validators_that_beat_every_timeout_are_stopped():
    slow = fault("slow", 5, 6, delay="450ms", start=50)
    assert 600 / run(slow, nodes=7, heights=600).seconds > 3.5
    assert 600 / run(slow, nodes=7, heights=600, policy="adaptive").seconds < 2.8


def test_a_distant_proposer_whose_block_fits_in_the_interval_owes_nothing():
    distant = fault("slow", 3, delay="120ms", direction="out")
    assert excluded(run(distant, heights=400, reputation={"credit": 0})) == set()
    late = fault("late", 3, delay="120ms")
    assert excluded(run(late, heights=400, reputation={"credit": 0})) == {3}


def test_on_mainnet_no_healthy_validator_is_out_however_distant():
    shares = healthy_shares(replace(load_scenario("mainnet"), heights=1000), seed=1)
    assert sum(each.turns for each in shares if each.region == "ap-northeast-1") > 20
    assert [each.heights_out for each in shares] == [0] * 87


def test_a_network_that_is_always_slow_does_not_switch_the_policy_off():
    far = {"delay": "300ms", "jitter": "50ms"}
    assert excluded(run(heights=300, nodes=7, network=far)) == set()
    for kind in (fault("withhold", 6), fault("late", 6, delay="650ms")):
        assert excluded(run(kind, heights=300, nodes=7, network=far)) == {6}


@pytest.mark.parametrize("nodes", [4, 7, 16])
@pytest.mark.parametrize("delay_ms", [150, 350, 500, 800])
def test_after_a_slowdown_of_the_whole_network_all_are_back_within_30_heights(nodes, delay_ms):
    for seed, seconds in enumerate([4, 15, 40, 180], start=11):
        slow = fault("slow", *range(nodes), delay=f"{delay_ms}ms", start=20, duration=f"{seconds}s")
        result = run(slow, nodes=nodes, seed=seed, heights=70 + 170 * seconds // delay_ms)
        limit = result.spans[0].end_height + 30
        assert limit < result.history.height
        assert all((each.back_height or limit + 1) <= limit for each in result.history.exclusions)


def test_one_that_dies_during_a_slowdown_gets_no_more_turns():
    slow = fault("slow", 0, 1, 2, 3, delay="800ms", start=50, duration="180s")
    result = run(slow, fault("crash", 3, start=100), heights=500)
    assert result.history.missed_turns[3] <= max(result.history.missed_turns[:3]) + 2
    assert [each.validator for each in result.history.exclusions if not each.back_height] == [3]


@pytest.mark.parametrize("nodes", [4, 7, 16])
def test_a_crashed_validator_is_out_within_15_heights_and_back_within_30(nodes):
    for seed in range(1, 16):
        result = run(fault("crash", 3, start=20, until=45), nodes=nodes, heights=80, seed=seed)
        (only,) = result.history.exclusions
        assert only.out_height <= 20 + 15
        assert only.back_height <= 45 + 30
        assert result.history.missed_turns[3] <= 2


def test_an_equivocator_serves_its_probation_and_returns():
    liar = fault("equivocate", 3, start=5, until=12)
    result = run(liar, heights=90, engine="full", reputation={"equivocation_probation": 40})
    (only,) = result.history.exclusions
    assert only.validator == 3
    assert only.out_height + 40 < only.back_height


def test_splitting_a_stake_finely_buys_less_credit_for_each_part():
    def missed(*powers):
        parts = fault("withhold", *range(3, 3 + len(powers)))
        listed = unequal(160, 160, 160, *powers)
        return run(parts, validator=listed, heights=1200).history.missed_turns[3:]

    assert fmean(missed(*[10] * 8)) < 3 <= min(missed(40, 40))


@pytest.mark.parametrize(
    "faults",
    [
        [fault("late", 3, delay="400ms")],
        [fault("withhold", 3), fault("slow", 2, delay="60ms")],
        [fault("skew", 3, offset="2s")],
        [fault("own:code", 3)],
    ],
    ids=["late", "withhold", "skew", "liar"],
)
def test_both_engines_hand_a_policy_the_same_delays(faults):
    delays = {"fast": [], "full": []}
    for engine, seen in delays.items():

        class Listener(RoundRobinPolicy):
            def observe(self, block, seen=seen):
                super().observe(block)
                if block.height == len(seen) + 1:  # the other nodes' ledgers hear the same
                    seen.append((block.settled_proposer, block.delay_ms))

        liar = scripted([(300, -100), (0, 700)], report_ms=9000)
        with providing({"own:code": liar, "own:policy": Listener}):
            run_on(engine, scenario(*faults, policy="own:policy", network=LINKS, heights=40), 1)
    assert max(delay_ms for _, delay_ms in delays["full"][5:]) > 42
    assert delays["fast"][:40] == delays["full"][:40]
