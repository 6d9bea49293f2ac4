"""The truth is the difference to the same scenario with no fault."""

from itertools import compress

import pytest

from devnet.record.costs import costs_of
from devnet.record.history import History
from devnet.virtual.engines import run_on
from node.records import HeightRecord
from tests.devnet.record.histories import changing
from tests.simulated import fault, passes, scenario, split

NEAR = {"delay": "20ms"}
FAR = {"delay": "120ms", "jitter": "30ms"}
INTERVAL_MS = 250


def span_ms(run):
    return run.history.committed_ms[-1] - run.history.committed_ms[0]


def costs_and_truth_ms(*faults, **keys):
    keys = {"heights": 30, "policy": "round-robin", "network": NEAR, **keys}
    run = passes(*faults, **keys)
    costs = costs_of(run.history, INTERVAL_MS)
    assert costs.network_ms + costs.halted_ms + sum(costs.by_validator_ms) == costs.lost_ms
    assert abs(span_ms(run) - (keys["heights"] - 1) * INTERVAL_MS - costs.lost_ms) <= INTERVAL_MS
    return costs, pytest.approx(span_ms(run) - span_ms(passes(**keys)), 0.03, INTERVAL_MS)


def history_of(blocks, validators=4, is_timed=True):
    """Each block is its proposer, and how long it took from proposal to commit."""
    history, now_ms = History([f"node{index}" for index in range(validators)]), 1000
    for height, (proposer, took_ms) in enumerate(blocks, start=1):
        ones = [1] * validators
        history.append(
            HeightRecord(
                *(height, "00" * 32, now_ms, proposer, 0, (), (), 0, [], ones, ones, ones, ones),
                committed_ms=now_ms + took_ms if is_timed else None,
            )
        )
        now_ms += max(took_ms, INTERVAL_MS)
    return history


@pytest.mark.parametrize(
    ("kind", "settings", "keys", "how"),
    [
        ("late", {}, {}, "late_ms"),
        ("late", {"delay": "100ms", "every": 2}, {}, "late_ms"),
        ("late", {"delay": "600ms"}, {"network": FAR}, "late_ms"),
        ("slow", {"delay": "400ms"}, {}, "late_ms"),
        ("nil-timing", {}, {}, "late_ms"),
        ("hidden-lock", {}, {"nodes": 7}, "late_ms"),
        ("skew", {"offset": "5s"}, {"nodes": 7, "network": {"delay": "50ms"}}, "late_ms"),
        ("skew", {"offset": "1h"}, {}, "missed_ms"),
        ("withhold", {}, {}, "missed_ms"),
        ("withhold", {}, {"network": FAR}, "missed_ms"),
        ("invalid-block", {}, {}, "missed_ms"),
        ("crash", {}, {}, "missed_ms"),
    ],
)
def test_a_faulty_proposer_is_charged_what_it_cost_and_nobody_else_is(kind, settings, keys, how):
    costs, truth_ms = costs_and_truth_ms(fault(kind, 3, start=3, **settings), **keys)
    assert getattr(costs, how)[3] == truth_ms
    assert sum(costs.by_validator_ms) == costs.by_validator_ms[3] > 0


def test_a_late_block_after_a_missed_turn_is_charged_to_both():
    faults = fault("withhold", 4), fault("late", 5, delay="400ms")
    costs, truth_ms = costs_and_truth_ms(*faults, nodes=7, heights=15)
    assert costs.missed_ms[4] + costs.late_ms[5] == truth_ms
    assert costs.late_ms[5] == pytest.approx(4 * 400, 0.05)  # in two turns, and two of node4's


def test_a_clock_that_hurries_the_chain_costs_nothing():
    costs, truth_ms = costs_and_truth_ms(fault("skew", 3, offset="-5s"))
    assert costs.lost_ms == truth_ms
    assert costs.lost_ms < 0 == sum(costs.by_validator_ms)


@pytest.mark.parametrize("duration", ["3s", "20s"])
def test_a_halt_is_no_proposers_fault(duration):
    costs, truth_ms = costs_and_truth_ms(split([0, 1], [2, 3], start=10, duration=duration))
    assert (costs.halted_ms, sum(costs.by_validator_ms)) == (truth_ms, 0)


@pytest.mark.parametrize("delay", ["150ms", "800ms"])
def test_a_slow_spell_of_the_whole_network_is_no_proposers_fault(delay):
    costs, truth_ms = costs_and_truth_ms(fault("slow", 0, 1, 2, 3, delay=delay, start=9, until=18))
    assert (costs.network_ms, sum(costs.by_validator_ms)) == (truth_ms, 0)


def among_healthy_regions(**keys):
    regions = {"eu-west-1": 55, "us-east-2": 20, "ap-northeast-1": 12, "ap-southeast-2": 13}
    network = {"latency": "aws", "regions": regions}
    return run_on("fast", scenario(nodes=16, heights=200, network=network, **keys), 1)


def test_nobody_is_blamed_among_healthy_regions():
    costs = among_healthy_regions().costs
    assert costs.network_ms == costs.lost_ms > 0


def test_where_the_interval_is_too_short_for_the_far_regions_only_they_cost_time():
    run = among_healthy_regions(block_interval="100ms")
    charged = compress(run.scenario.regions(), run.costs.by_validator_ms)
    assert set(charged) == {"ap-northeast-1", "ap-southeast-2"}


def test_a_slow_block_is_free_while_it_fits_and_its_successor_is_not_charged():
    blocks = [(0, 30), (1, 30), (2, 240), (3, 30), (1, 700), (0, 30), (3, 30)]
    assert costs_of(history_of(blocks), INTERVAL_MS).by_validator_ms == [0, 450, 0, 0]
    assert costs_of(history_of(blocks[:4]), INTERVAL_MS).lost_ms == 0


def test_where_commits_were_not_timed_nobody_is_called_late():
    blocks = [(0, 30), (1, 30), (2, 700), (3, 30), (1, 30)]
    costs = costs_of(history_of(blocks, is_timed=False), INTERVAL_MS)
    assert (costs.network_ms, sum(costs.by_validator_ms)) == (450, 0)


def test_a_faulty_third_that_proposes_in_a_row_is_no_slow_spell():
    blocks = [(index % 31, 750 if index % 31 > 20 else 30) for index in range(63)]
    assert costs_of(history_of(blocks, 31), INTERVAL_MS).by_validator_ms == [0] * 21 + [1000] * 10


@pytest.mark.parametrize("heights", [0, 1, 2])
def test_a_chain_that_has_hardly_begun_has_lost_nothing(heights):
    assert costs_of(history_of([(0, 30)] * heights), INTERVAL_MS).by_validator_ms == [0] * 4


def test_a_slow_third_that_comes_in_a_row_is_named_where_the_turns_skip_the_absent():
    def turn(height):
        place = (height - 1) % 31
        begun_ms = 250 * height + 100 * (10 * ((height - 1) // 31) + max(place - 21, 0))
        took_ms = 350 if place > 20 else 30
        return {"proposer": 2 * place, "time_ms": begun_ms, "committed_ms": begun_ms + took_ms}

    history = changing(93, [], powers=[1, 0] * 31, fields=turn)
    assert costs_of(history, INTERVAL_MS).by_validator_ms[::2] == [0] * 21 + [300] * 10


def test_evidence_against_one_that_has_left_does_not_charge_it_with_missed_turns():
    def trouble(height):
        times = {"time_ms": 250 * height + 3000 * (height >= 10)}
        return times | ({"round": 2, "missed": (1,), "accused": (2,)} if height == 10 else {})

    history = changing(20, [(10, 2, 0)], powers=(1, 1, 1), fields=trouble)
    assert costs_of(history, INTERVAL_MS).by_validator_ms == [0, 3000, 0]
