"""What the measures, tables, story and files say when validators join and leave."""

import csv

import pytest

import amends
from amends.api.results import entries_of, record_of
from amends.reports.story import run_story
from amends.reports.tables import brief_validator_table, validator_table
from amends.reports.verdicts import comparison_story
from devnet.record.run import Run
from tests.amends.experiments.users import AtOnce
from tests.devnet.record.histories import changing
from tests.simulated import Unchanging, changes, fault, scenario

pytestmark = pytest.mark.filterwarnings("ignore::amends.checking.InputWarning")

STEPS = changes((21, "carol", 1), (41, "node0", 0), (61, "node1", 2), (81, "node0", 1))


def simulate(steps, *faults, heights=110, engine="fast", policy="round-robin", **keys):
    table = {"heights": heights, "change": steps, "fault": faults, **keys}
    return amends.simulate(table, engine=engine, policy=policy)


def story(run):
    return " ".join(run_story(record_of(run)))


def by_node(table):
    return {row[0]: dict(zip(table.titles, row, strict=True)) for row in table.rows}


def spans(validator):
    return [tuple(term.values()) for term in validator["present"]]


@pytest.fixture(scope="module", params=["full", "fast"])
def run(request):
    return simulate(STEPS, engine=request.param)


def test_the_summary_says_who_was_there_when(run):
    summary = run.summary()
    assert summary["changes"] == [step | {"height": step["at"]} for step in STEPS]
    node0, node1, *_, carol = summary["validators"]
    assert spans(node0) == [(1, 40, 1), (81, 110, 1)]
    assert (spans(node1), node1["power"]) == ([(1, 60, 1), (61, 110, 2)], 2)
    assert carol["present"] == [{"first_height": 21, "last_height": 110, "power": 1}]
    assert not any(each["excluded"] for each in summary["validators"])


def test_an_absence_is_no_missed_vote_and_no_exclusion_in_the_rows(run, tmp_path):
    def heights_without(key):
        own = [row for row in run.rows() if row["validator"] == "node0"]
        return [row["height"] for row in own if not row[key]]

    assert heights_without("power") == [*range(41, 81)]
    assert heights_without("outcome") == [1, 2, 3, 4, *range(45, 85)]
    assert heights_without("eligible") == heights_without("weight") == [*range(40, 80)]
    run.write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "reputation.csv").read_text().splitlines()))
    assert list(rows[0])[-2:] == ["eligible", "power"]
    assert {row[key] for row in rows for key in ("outcome", "eligible")} == {"", "1"}
    assert [row["power"] for row in rows if row["height"] == "61"] == ["0", "2", "1", "1", "1"]


@pytest.mark.parametrize("table", [validator_table, brief_validator_table])
def test_a_tables_shares_are_of_the_heights_at_which_each_was_present(run, table):
    rows = by_node(table(record_of(run)))
    assert [rows[name]["Present"] for name in ("node0", "node1", "carol")] == [
        "1–40, 81–110",
        "1–110",
        "21–110",
    ]
    assert rows["node0"]["% power"] == f"{(20 / 4 + 20 / 5 + 30 / 6) / 70:.1%}"
    assert rows["node0"]["% blocks"] == f"{int(rows['node0']['Blocks']) / 70:.1%}"


def test_the_story_tells_each_change(run):
    for words in (
        "4 to 5 validators committed",
        "carol joined at height 21, with power 1. node0 left at height 41.",
        "node1 went from power 1 to 2 at height 61.",
        "Nobody lost the right",
    ):
        assert words in story(run)


def test_a_run_without_changes_says_nothing_of_them():
    run = simulate([], heights=10)
    assert (run.summary()["changes"], story(run)[:12]) == ([], "4 validators")
    assert "Present" not in validator_table(record_of(run)).titles


def test_a_late_change_and_one_that_is_due_after_the_end_are_told():
    run = simulate(changes((2, "carol", 1), (3, "dave", 1)), heights=5)
    summary = run.summary()
    assert [(each["at"], each["height"]) for each in summary["changes"]] == [(2, 4), (3, None)]
    assert (summary["validators"][5]["power"], summary["validators"][5]["present"]) == (0, [])
    assert "2 heights later than planned. 1 planned change never came: dave" in story(run)
    assert by_node(validator_table(record_of(run)))["dave"]["Present"] == "never"


def test_many_changes_of_a_large_set_are_told_in_brief():
    steps = changes(*[(2, f"new{n}", 1) for n in range(5)], *[(20, f"node{n}", 0) for n in (0, 1)])
    run = simulate(steps, nodes=20, heights=30)
    assert "changed 7 times, from height 4 to 20: 5 joins and 2 departures." in story(run)
    assert "5 of the changes came later than planned, by up to 10 heights." in story(run)
    assert by_node(brief_validator_table(record_of(run)))["5 others"]["Power"] == "3"


def test_the_terminals_table_gives_up_regions_to_fit_many_stays():
    steps = changes((9, "a-longer-name", 1), *[(100 + 10 * n, "node0", n % 2) for n in range(6)])
    network = {"latency": "aws", "regions": {"ap-southeast-2": 1}}
    table = brief_validator_table(record_of(simulate(steps, heights=160, network=network)))
    assert by_node(table)["node0"]["Present"] == "1–99, 110–119 and 2 more"
    assert "Region" not in table.titles


def test_time_out_ends_with_leaving_and_begins_anew_with_the_return():
    steps = changes((31, "node3", 0), (51, "node3", 1))
    run = simulate(steps, fault("mute", 3), heights=60, policy="adaptive")
    (out, left), again = run.summary()["validators"][3]["excluded"]
    assert (left, again) == (30, [50, None])
    assert record_of(run).share_out(3) == (30 - out + 11) / 40
    assert "It was still out when it left. node3 was out as it joined at 51: it came" in story(run)


def test_a_leaver_has_no_weight_and_its_absence_is_no_time_up():
    run = simulate(changes((11, "node0", 0)), heights=20)
    leaver = run.summary()["validators"][0]
    assert (leaver["power"], leaver["weight"]) == (0, None)
    assert record_of(run).heights_out_while_up()[:2] == [(0, 9), (0, 20)]


def test_real_processes_may_lack_a_planned_newcomer_and_have_one_that_was_added():
    planned = scenario(nodes=2, change=changes((9, "carol", 1), (9, "dave", 1)))
    run = Run(planned, changing(8, [(5, 2, 3)]), [], 2.0, 0, True, None)
    assert [(each.validator, each.at, each.height) for each in run.summary().changes] == [
        ("node2", None, 5),
        ("carol", 9, None),
        ("dave", 9, None),
    ]
    assert (run.honest_excluded_share(), run.fairness()) == (0, 0.5)


def test_a_comparison_names_the_policies_under_which_changes_never_came():
    table = {"heights": 10, "change": changes((5, "carol", 1))}
    both = amends.compare(table, policies=["aptos", Unchanging], seeds=1, executor=AtOnce())
    assert comparison_story(entries_of(both))[-1].startswith(
        "Under tests.simulated:Unchanging, not"
    )
