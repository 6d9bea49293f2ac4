"""What the docs admit is as they say."""

from collections import Counter
from statistics import mean

import pytest

from amends.reports.story import run_story
from tests.height_model import play
from tests.simulated import excluded, fault, passes


@pytest.mark.parametrize(("policy", "wasted"), [("adaptive", 46), ("aptos", 33)])
def test_two_of_seven_that_skip_every_eleventh_turn_beat_adaptive(policy, wasted):
    def wasted_rounds(seed):
        turns = Counter()

        def proposes(index, height):
            turns[index] += 1
            return index < 5 or turns[index] % 11

        heights = play(policy, 7, 2000, lambda index, height: True, proposes, seed)
        return sum(len(facts.missed) for facts, _ in heights)

    assert round(mean(map(wasted_rounds, range(1, 6)))) == wasted


def test_two_slow_validators_of_seven_take_a_third_of_the_blocks_away_unpunished():
    slow = fault("slow", 5, 6, start=50, delay="450ms")
    run = passes(slow, nodes=7, heights=600, network={"delay": "10ms"})
    assert round(600 / run.seconds, 1) == 2.7
    assert excluded(run) == set()
    assert "by late blocks" in " ".join(run_story(run))


@pytest.mark.parametrize(("policy", "wasted"), [("adaptive", 281), ("aptos", 34)])
def test_a_slow_spell_for_all_switches_adaptive_off(policy, wasted):
    congestion = fault("slow", 0, 1, 2, 3, start=50, duration="180s", delay="800ms")
    run = passes(congestion, fault("crash", 3, start=100), heights=1300, policy=policy, seed=2)
    assert run.history.wasted_rounds == wasted


@pytest.mark.parametrize(("delay", "is_out"), [("490ms", False), ("500ms", True)])
def test_a_validator_whose_round_trip_outlasts_four_blocks_is_out_for_good(delay, is_out):
    run = passes(fault("slow", 3, delay=delay), heights=150)
    assert [back for _, back in run.summary().validators[3].excluded] == [None] * is_out
