"""What a run's summary, story, tables and files say."""

import re

import pytest

import amends
from amends.api.results import record_of
from amends.cli.printing import print_table
from amends.cli.scenario_runs import conclude
from amends.reports import chart_data, rows
from amends.reports.story import run_story
from consensus.reputation.policies import POLICIES
from devnet.record import pieces
from devnet.record.latencies import Latencies
from tests.amends.reports.crowd import CROWD, NAMES
from tests.simulated import fault, passes, unequal


@pytest.fixture(scope="module")
def crowd():
    return amends.simulate(CROWD, engine="fast")


def story(run):
    return " ".join(run_story(run))


def test_slow_validators_that_waste_no_round_are_named():
    run = passes(fault("slow", 5, 6, delay="450ms"), nodes=7, heights=30, policy="round-robin")
    summary = run.summary()
    lost = summary.lost_ms
    assert (summary.wasted_rounds, lost.missed_turns, lost.halts) == (0, 0, 0)
    assert lost.total == pytest.approx(29 * (summary.block_time_ms.mean - 250), abs=250)
    assert sum(each.lost_ms for each in summary.validators[5:]) == lost.late_blocks
    assert lost.late_blocks > 0.95 * lost.total > 2000
    assert len(re.findall(r"node[56] cost [\d.]+ s by late blocks", story(run))) == 2


def test_a_healthy_chain_is_said_to_have_lost_nothing():
    run = passes(load={"rate": 40})
    for words in ("full simulator", "lost no time", "No round failed.", "Agreement check passed"):
        assert words in story(run)
    assert f"99% within {run.latency_ms().p99} ms" in story(run)
    assert "never" not in story(run)
    assert chart_data.lost_time(run) is None


@pytest.mark.parametrize(
    ("counts", "words"), [({100: 600}, "40.0% of them were never"), ({}, "none was committed")]
)
def test_it_is_said_when_many_transactions_never_commit(counts, words):
    run = passes()
    run.latencies = Latencies(1000, counts)
    assert words in story(run)


def test_the_fast_engine_claims_no_agreement_check(crowd, tmp_path):
    crowd.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "on the fast engine" in page
    assert "Agreement check passed" not in page
    assert "All agree" not in page


def test_a_large_set_fits_a_terminal_and_is_whole_in_the_files(crowd, capsys, tmp_path):
    conclude(crowd, tmp_path, as_json=False)
    table, told = capsys.readouterr().out.strip().split("\n\n")
    lines = table.splitlines()
    assert (len(lines), max(map(len, lines)) <= 100) == (22, True)
    assert lines[1].startswith(f"{NAMES[0][:8]}…{NAMES[0][-4:]}")  # it cost most
    assert lines[-1].startswith("80 others")
    assert len(told.splitlines()) <= 12
    assert not any(name in table + told for name in NAMES)
    for file in ("summary.json", "reputation.csv"):
        assert all(name in (tmp_path / file).read_text() for name in NAMES)
    assert crowd._repr_png_().startswith(b"\x89PNG")


def test_many_outages_shade_their_own_rows_and_not_the_whole_chart(crowd):
    series = chart_data.run_series(record_of(crowd))
    assert series.shades == []
    assert series.notable[0] == 0  # it is late, and so has no bad mark
    assert [index for index, own in enumerate(series.faulted) if own] == [0, *range(70, 100)]


def test_the_size_of_the_pieces_that_a_history_is_read_in_changes_nothing(monkeypatch):
    def read():
        run = passes(fault("withhold", 3), heights=30, policy="round-robin")
        return run.costs, chart_data.run_series(run)

    monkeypatch.setattr("devnet.record.charts.series.MAX_STRIP_COLUMNS", 3)
    whole = read()
    monkeypatch.setattr(pieces, "_PIECE_HEIGHTS", 4)
    assert read() == whole


def test_time_out_counts_the_heights_at_which_each_was_no_candidate():
    run = passes(fault("crash", 3, until=15), fault("mute", 2, start=50), heights=70)
    counts = [run.history.eligible[index::4].count(0) for index in range(4)]
    assert run.heights_out() == counts
    assert min(counts[2:]) > 0


def test_fairness_measures_blocks_against_power():
    run = passes(validator=unequal(3, 3, 3, 1), policy="round-robin")
    assert (run.history.blocks, run.fairness()) == ([6, 6, 6, 2], 1)
    run.history.blocks = [5, 5, 5, 5]
    assert run.fairness() == pytest.approx(400 / (10 * (3 * 25 / 3 + 25)))


def test_too_many_rows_are_left_out_with_a_warning(monkeypatch, tmp_path):
    run = amends.simulate({"heights": 10})
    monkeypatch.setattr(rows, "MAX_REPUTATION_ROWS", 40)
    run.write(tmp_path)
    assert len((tmp_path / "reputation.csv").read_text().splitlines()) == 41
    monkeypatch.setattr(rows, "MAX_REPUTATION_ROWS", 39)
    with pytest.warns(amends.InputWarning, match="reputation.csv is left out.* lower heights to 9"):
        run.write(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "summary.json"]
    with pytest.raises(amends.InputError, match="the limit is 39"):
        run.rows()


def test_columns_line_up_after_wide_characters(capsys):
    print_table(["name", "n"], [["東京", 1]])
    assert capsys.readouterr().out == "name  n\n東京  1\n"


def test_a_comparison_of_all_the_built_in_policies_has_the_charts_of_each(tmp_path):
    comparison = amends.compare({"heights": 10, "load": {"rate": 20}}, seeds=1, engine="fast")
    comparison.write(tmp_path)
    assert (tmp_path / "report.html").read_text().count('<div class="weights"') == len(POLICIES)
