"""Blocks against each height's power."""

from functools import partial

import pytest

from devnet.record.dues import ONE_BLOCK, due_blocks
from devnet.record.presence import stretches
from tests.devnet.virtual.fast.both import fast
from tests.simulated import changes, fault

STEPS = changes((41, "node4", 2), (101, "node0", 0), (101, "node1", 3))
rotation = partial(fast, policy="round-robin")


def test_changes_of_one_height_end_one_stretch():
    assert list(stretches(rotation(heights=170, change=STEPS).history)) == [
        (range(1, 41), (1, 1, 1, 1, 0)),
        (range(41, 101), (1, 1, 1, 1, 2)),
        (range(101, 171), (0, 3, 1, 1, 2)),
    ]


def test_a_rotation_is_fair_to_those_who_come_and_go():
    run = rotation(heights=170, change=STEPS)
    due = due_blocks(run.history, range(5))
    assert [due[index] // ONE_BLOCK for index in range(5)] == [20, 50, 30, 30, 40]
    assert run.fairness() > 0.995


def test_the_turns_of_a_faulty_leaver_count_against_nobody():
    steps = changes((61, "node3", 0), (61, "node4", 1))
    run = rotation(fault("withhold", 3), heights=120, change=steps)
    assert due_blocks(run.history, [0, 1, 2, 4])[4] == pytest.approx(15 * ONE_BLOCK)
