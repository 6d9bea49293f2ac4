"""The kinds that `amends attack` is made of, on both engines."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.errors import InputError
from devnet.faults.pacing.moves import LAST, Move, parse_move
from devnet.record.history import MISSED_VOTE
from tests.devnet.virtual.fast.both import both, course, fast
from tests.simulated import fault, scenario


def patient(*strikes, **keys):
    return fault("patient", 3, strikes=strikes, **keys)


def skipped(run):
    return [row + 1 for row, round in enumerate(run.history.rounds) if round]


def gaps_ms(run):
    return [later - earlier for earlier, later in pairwise(run.history.committed_ms)]


@pytest.mark.parametrize(
    "faults",
    [
        [patient("last@+10s", "skip", otherwise="100ms@due"), fault("false-report", 3)],
        [patient("300ms@-1h", "last"), fault("abstain", 3, every=3), fault("censor", 3)],
    ],
)
def test_both_engines_act_it_out_alike(faults):
    full, quick = both(*faults, heights=24)
    assert course(quick) == course(full) != course(fast(heights=24, policy="round-robin"))
    assert quick.history.marks == full.history.marks


def test_both_engines_let_a_team_censor_a_vote_for_good():
    full, quick = both(fault("censor", 1, 2, 3, 4, victims=["node0"]), nodes=6, heights=12)
    assert quick.history.marks == full.history.marks
    assert [row + 1 for row in range(12) if full.history.marks[6 * row] == MISSED_VOTE] == [1, 7]


@pytest.mark.parametrize(
    ("keys", "heights"),
    [
        ({"every": 3}, [12, 24, 36]),
        ({"every": 4, "burst": 2}, [12, 16, 28, 32]),
        ({"spell": 8, "rest": 12}, [4, 8, 24, 28]),
    ],
)
def test_it_keeps_its_cadence(keys, heights):
    assert skipped(fast(patient("skip", **keys), heights=40, policy="round-robin")) == heights


@pytest.mark.parametrize("delay", ["1ms", "20ms", "150ms"])
def test_the_last_moment_is_the_last_on_any_links(delay):
    def run(margin):
        keys = {"heights": 12, "policy": "round-robin", "network": {"delay": delay}}
        return fast(patient("last", margin=margin), **keys)

    assert skipped(run("1ms")) == []
    assert skipped(run("0ms")) == [4, 8, 12]


def test_the_last_moment_of_a_later_round():
    faults = fault("withhold", 2), patient("last", margin="1ms")
    assert list(fast(*faults, heights=3, policy="round-robin").history.rounds) == [0, 0, 1]
    faults = fault("withhold", 2), patient("last", margin="0ms")
    assert list(fast(*faults, heights=3, policy="round-robin").history.rounds) == [0, 0, 2]


def test_a_date_far_ahead_makes_the_next_proposers_pause_in_full_and_is_not_renewed_meanwhile():
    run = fast(patient("0ms@+10s"), heights=30, policy="round-robin")
    assert set(gaps_ms(run)[3:]) == {250 + 3 * 21}  # each hop takes 1 ms more than its link
    assert run.history.times_ms[-1] - run.history.times_ms[3] == 26


def test_a_late_block_that_is_dated_when_due_hides_its_delay():
    run = fast(patient("150ms@due"), heights=12, policy="round-robin")
    assert {b - a for a, b in pairwise(run.history.times_ms)} == {250}
    assert max(gaps_ms(run)) == 400


@pytest.mark.parametrize("policy", ["aptos", "restitution"])
def test_with_foresight_it_strikes_and_is_out_far_less(policy):
    keys = {"heights": 300, "policy": policy}
    careful = fast(patient("skip", foresight=16), **keys)
    assert skipped(careful)
    assert careful.heights_out()[3] < 0.6 * fast(patient("skip"), **keys).heights_out()[3]


def test_with_foresight_it_takes_the_first_strike_that_is_free():
    run = fast(patient("skip", "last", foresight=6), heights=40, policy="adaptive")
    assert skipped(run) == []
    assert max(gaps_ms(run)) > 1250


@pytest.mark.parametrize("precommit", ["nil", "none"])
def test_abstain_spares_its_teams_blocks(precommit):
    for run in both(fault("abstain", 3, every=2, precommit=precommit), heights=14):
        marks = run.history.marks[3::4]
        assert [row + 1 for row, mark in enumerate(marks) if mark == MISSED_VOTE] == [2, 6, 10]


@settings(max_examples=40)
@given(st.builds(Move, st.integers(0, LAST), st.none() | st.integers(-LAST, 10_000)))
def test_a_move_reads_back_as_it_is_written(move):
    assert parse_move(str(move), "strikes") == move


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (patient("soon"), "strikes has the move 'soon'; write skip"),
        (patient("skip@due"), "strikes has the move"),
        (patient("0ms@+11s"), "strikes has the move"),
        (patient("skip", otherwise="5ms@"), "otherwise has the move"),
        (patient(), "strikes has 0 moves"),
        (patient("skip", burst=2), r"burst \(2\) is above every \(1\)"),
        (patient("skip", foresight=1001), "foresight"),
        (fault("false-report", 3, own="low"), "own is 'low'; give honest, none, or a delay"),
        (fault("abstain", 3, precommit="maybe"), "precommit"),
    ],
)
def test_bad_settings_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        scenario(table)
