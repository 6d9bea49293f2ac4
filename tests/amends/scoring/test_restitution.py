import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amends.scoring.tracks import Track, log_of
from consensus.reputation import score
from tests.amends.scoring.comet import A, B, C, Chain, D, summary_of
from tests.processes import amends


def excluded_by_one_bad_round(bad_round, policy):
    tracks = [
        Track.counted(f"v{index}", [index >= 71 or each != bad_round for each in range(1, 41)])
        for index in range(175)
    ]
    return sum(bool(row.excluded) for row in summary_of(log_of(tracks), policy).values())


def test_71_of_175_missing_a_round_are_judged_alike_wherever_the_log_begins():
    assert [excluded_by_one_bad_round(each, "adaptive") for each in (2, 25)] == [71, 0]
    assert [excluded_by_one_bad_round(each, "restitution") for each in (1, 2, 25)] == [0, 0, 0]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 30))
def test_flawless_rounds_before_a_log_change_no_verdict(outcomes, earlier):
    alone = score(outcomes, "restitution")
    later = score([True] * earlier + outcomes, "restitution")[earlier:]
    assert [each.eligible for each in alone] == [each.eligible for each in later]


def test_a_log_is_scored_under_adaptive_unless_told_otherwise():
    def verdicts(*options):
        rows = json.loads(amends("score", "10" + "1" * 12 + "0" * 12, "--json", *options).stdout)
        return rows[1]["eligible"], rows[-1]["eligible"]

    assert verdicts() == (False, False)
    assert verdicts("--policy", "restitution") == (True, False)


def withholding(block_seconds, heights):
    """D votes at every height, and misses every turn."""
    chain = Chain(dict.fromkeys((A, B, C, D), 10), block_seconds=block_seconds)
    for count in range(1, heights + 1):
        chain.grow(round=int(count % 4 == 0))
    return chain


def test_missed_turns_in_commits_are_charged_until_the_credit_is_spent(scoring):
    def out_after(heights):
        chain = withholding(6, heights)
        rows = summary_of(scoring.log(chain.commits(), [chain.validators(100)]), "restitution")
        assert (rows[D].missed, rows[D].missed_turns) == (0, heights // 4)
        return [name for name, row in rows.items() if row.excluded]

    assert (out_after(7), out_after(80)) == ([], [D])


def test_a_missed_turn_counts_for_less_on_a_chain_whose_blocks_are_slow(scoring):
    chain = withholding(120, 80)
    rows = summary_of(scoring.log(chain.commits(), [chain.validators(100)]), "restitution")
    assert (rows[D].missed_turns, rows[D].excluded) == (20, 0)


@pytest.mark.parametrize("time", [None, 5, "", "soon", "2026-01-01T00:00:00", {"seconds": 1}])
def test_commits_with_no_usable_time_are_scored_by_their_votes(scoring, chain, time):
    commits = chain.grow(20, absent=[D]).commits()
    for each in commits:
        each["result"]["signed_header"]["header"]["time"] = time
    assert {block.time_ms for block in scoring.log(commits).cohorts[0].blocks} == {None}
    rows = summary_of(scoring.log(commits, [chain.validators(100)]), "restitution")
    assert [name for name, row in rows.items() if row.excluded] == [D]
