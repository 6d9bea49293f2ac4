"""What is said of a comparison."""

from functools import cache

import pytest

from amends.experiments.comparison import Entry, PackedMeasures, measure
from amends.experiments.lineup import Contender
from amends.reports.tables import brief_comparison_table
from amends.reports.verdicts import comparison_story
from tests.simulated import fault, passes


@cache
def example():
    return passes(fault("withhold", 3), heights=100, load={"rate": 5})


def entries(measure_name="latency_p99_ms", **by_name):
    made = []
    for name, values in by_name.items():
        made.append(
            Entry(Contender(name, example().scenario, None), example(), PackedMeasures(), [])
        )
        for value in values:
            made[-1].measures.append(measure(example())._replace(**{measure_name: value}))
    return made


@pytest.mark.parametrize(
    ("latencies", "words"),
    [
        ({"a": [10, 11, 12], "b": [20, 21, 22]}, "a had the lowest p99 latency: 11 ms, against 21"),
        ({"a": [10, 20, 30], "b": [20, 30, 40]}, "within the spread between seeds"),
        ({"a": [10, 14], "b": [18, 22]}, "within the spread between seeds"),
        ({"a": [10], "b": [900]}, "They range in p99 latency from 10 ms to 900 ms"),
        ({"a": [7, 7], "b": [7, 7]}, "All are level in p99 latency"),
        ({"a": [9, 10, 11], "b": [9, 11, 13], "c": [50] * 3}, "a and b had the lowest p99"),
        ({"a": [10] * 3, "b": [5, 20, 35], "c": [30] * 3}, "though a is ahead of c"),
        ({"a": [None] * 3, "b": [5] * 3, "c": [9] * 3}, "b had the lowest p99"),
    ],
)
def test_a_winner_is_named_only_beyond_the_spread(latencies, words):
    (verdict,) = [each for each in comparison_story(entries(**latencies)) if "p99" in each]
    assert words in verdict


def test_a_policy_whose_runs_failed_wins_nothing():
    stalled, *_ = compared = entries(a=[1, 1], b=[50, 50], c=[90, 90])
    stalled.failures.append("no block came")
    told = " ".join(comparison_story(compared))
    assert "Runs of a failed" in told
    assert "b had the lowest p99" in told


def test_it_is_said_when_latencies_leave_out_many_transactions():
    sent = example().latencies.sent
    told = comparison_story(entries("transactions_committed", a=[sent] * 2, b=[0] * 2))
    assert told[-1].endswith(": 100.0% under b.")


def test_the_terminals_table_leads_with_latency_and_sheds_columns_to_fit():
    table = brief_comparison_table(entries(**{"x" * 30: [1000, 3000]}))
    assert table.titles[1:3] == ["Latency p50", "Latency p99"]
    assert table.rows[0][2] == "2,000 ±1,414 ms"
    assert (
        len("  ".join(max(pair, key=len) for pair in zip(table.titles, *table.rows, strict=True)))
        <= 100
    )
