import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.errors import InputError
from devnet.faults.traces import records
from devnet.faults.traces.records import read_records
from devnet.faults.traces.times import TICKS_PER_MS, TimeReader
from devnet.faults.traces.trace import as_trace
from tests.devnet.faults.traces.replaying import down

TABLE, EVENTS = "node,start,end\n", "node,time,event\n"
ROWS = [{"node": "node1", "start": 0, "end": 10}, {"node": "node2", "start": 30, "end": 90}]
LOG = [
    {"node_id": node, "event_time": time, "event_type": event, "detail": {"Class": "GPU"}}
    for node, time, event in [
        ("node1", 0, "fault_start"),
        ("node1", 10.0, "fault_end"),
        ("node2", 30, "fault_start"),
        ("node2", 90, "fault_end"),
    ]
]


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "node1,0,10\nnode2,30,90\n",
        "Outages of May\n\nHostname;Down At;Up At;Note\nnode1;0,0;10;a, b\nNODE2;30;90,0;\n;;;\n",
        "id\tvalidator\toutageStartTime\tdowntime\n7\tnode1\t0\t10\n8\tnode2\t30\t60\n",
        "server,time,duration,type\nnode1,0,10,disk\nnode2,30,60,planned\nTotal,30,70,\n",
        "node,start_ms,Duration (min)\nnode1,0,0.166667\nnode2,30000,1\n",
        "node,from,for\nnode1,0s,PT10S\nnode2,0:00:30,1 min\n",
        "node,start,end,duration\nnode1,0,10,\nnode2,30s,,0m60s\n",
        TABLE + "node1,1706781600,1706781610\nnode2,1706781630,1.70678169e9\n",
        TABLE + "node1,2024-02-01T10:00:00Z,2024-02-01T11:00:10+01:00\n"
        "node2,2024-02-01 05:00:30.000-0500,2024-02-01 10:01:30 UTC\n",
        TABLE + "node1,31/01/2024 23:59:30,31/01/2024 23:59:40\nnode2,01/02/2024,01/02/2024 0:01\n",
        TABLE + "node1,1/31/24 11:59:30 PM,1/31/24 11:59:40 PM\nnode2,2/1/24,2/1/24 12:01 AM\n",
        TABLE
        + 'node1,01.02.2024,2024/02/01 0:00:10\nnode2,1 Feb 2024 0:00:30,"Feb 1, 2024 0:01:30"',
        "ts,host,status\n90,node2,UP\n40,node2,down\n30,node2,down\n10,node1,up\n0,node1,down\n",
        json.dumps(ROWS),
        json.dumps({"count": 2, "outages": ROWS}),
        json.dumps(LOG, indent=2),
        "\n".join(map(json.dumps, reversed(LOG))),
    ],
)
def test_a_trace_means_the_same_in_each_usual_form(replay, text):
    scenario, warnings = replay(text, unit="s")
    assert (down(scenario), warnings) == ({"node1": [(0, 10)], "node2": [(30, 90)]}, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text", ["node,start,end,note\nnode1,5,9,café\n", json.dumps(LOG, indent=1)]
)
def test_a_trace_saved_on_windows_just_works(replay, text, encoding):
    assert replay(text.replace("\n", "\r\n"), encoding=encoding) == replay(text)


@pytest.mark.parametrize(
    "rows",
    ['node1,1.5,"1,200"', "node1;1,5;1.200", "node1;1,5;1 200,0", 'node1,1.500,"1,200.0"'],
)
def test_the_other_numbers_show_what_a_thousand_looks_like(replay, rows):
    header = TABLE.replace(",", ";") if ";" in rows else TABLE
    assert down(replay(header + rows, unit="s", speed=1)[0]) == {"node1": [(1.5, 1200)]}


@pytest.mark.parametrize(("order", "days"), [("day-first", 1), ("month-first", 31)])
def test_the_order_of_day_and_month_can_be_stated(replay, order, days):
    scenario, _ = replay(TABLE + "node1,01/01/2024,02/01/2024", dates=order, speed=86_400)
    assert down(scenario) == {"node1": [(0, days)]}


@pytest.mark.parametrize(
    ("text", "periods", "warning"),
    [
        (TABLE + "a,1,5\na,3,8\na,4,6\na,8,9", [(1, 9)], "merged 3 outages into others"),
        (TABLE + "a,1,1\na,3,8", [(3, 8)], "left out 1 outage of no length"),
        (TABLE + "a,1,\nb,2,8", [(1, 8)], "took 1 outage with no end to last to the trace's end"),
        (TABLE + "a,,5\nb,2,8", [(2, 5)], "took 1 outage with no start to begin with the trace"),
        (EVENTS + "a,1,start\na,2,start\na,3,end\na,6,end", [(1, 6)], "merged 1 outage"),
        (EVENTS + "b,1,start\na,3,end\nb,7,end", [(1, 3)], "with no start"),
        (EVENTS + "a,1,start\na,3,end\na,7,end", [(1, 3)], "left out 1 event in which"),
        (EVENTS + "b,1,down\na,3,up\na,4,down\nb,7,up", [(4, 7)], "left out 1 event in which"),
        (EVENTS + "a,1,down\na,3,down\na,3,up\na,7,up", [(1, 7)], "merged 1 outage"),
        (EVENTS + "a,1,end\na,1,start\na,3,start\na,7,end", [(3, 7)], "1 outage of no length"),
    ],
)
def test_an_untidy_trace_is_mended_with_a_warning(replay, text, periods, warning):
    keys = {"validator": [{"name": name} for name in "abcd"]}
    scenario, warnings = replay(text, keys, unit="s")
    assert down(scenario)["a"] == periods
    assert [warning in each for each in warnings] == [True]


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 4)), min_size=1), st.randoms())
def test_a_node_is_down_just_when_some_outage_is_on_whatever_the_order_of_rows(outages, chance):
    table = [f"a,{start},{start + length}" for start, length in outages]
    events = [f"a,{start},start" for start, _ in outages]
    events += [f"a,{start + length},end" for start, length in outages]
    chance.shuffle(events)
    expected = {moment for start, length in outages for moment in range(start, start + length)}
    for text in (TABLE + "\n".join(table), EVENTS + "\n".join(events)):
        periods = as_trace(read_records(text), TimeReader("ms", None)).periods["a"]
        moments = [ms for each in periods for ms in range(*(t // TICKS_PER_MS for t in each))]
        assert moments == sorted(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header names its columns"),
        ("node,start\na,1", "no header names its columns"),
        (TABLE, "holds no outage"),
        ("[]", "holds no outage"),
        (TABLE + "a,1,2\n,3,4", "line 3: it has no node"),
        (TABLE + "a,,", "line 2: it has no start"),
        (TABLE + "a,5,2", "line 2: the end, 2, is before the start, 5"),
        (TABLE + "a,1,5,2,5", "line 2: it has more cells than the header"),
        (TABLE + "a,soon,2", "line 2: 'soon' is no time"),
        (TABLE + "a,1,1e999", "is no time"),
        (TABLE + "a,1," + "9" * 5000, "is no time"),
        (TABLE + "a,2024-02-30,2024-03-01", "'2024-02-30' is no time"),
        (TABLE + "a,2024-02-01 10:00 CST,2024-03-01", "is no time"),
        (TABLE + "a,01/02/2024,03/02/2024", "line 2: '01/02/2024' may have the day or the month"),
        (TABLE + "a,13/02/2024,02/14/2024", "'02/14/2024' is no time"),
        (TABLE + 'a,1,"1,200"', "'1,200' may mean 1200 or 1.200"),
        (TABLE + "a,2024-02-01T10:00Z,2024-02-01T12:00", "is a date with no zone, and"),
        (TABLE + "a,5,2024-02-01", "first time is a number with no unit"),
        ("node,start,duration\na,2024-02-01,90", "the duration '90' has no unit"),
        ("node,start,duration\na,1,-2", "'-2' is no duration"),
        (EVENTS + "a,1,stop", "line 2: 'stop' is no known event"),
        (EVENTS + "a,1,recovery_start", "is no known event"),
        ('[{"node": "a", "start": 1, "end": 2}, 3]', "entry 2 is no object"),
        ('[{"node": "a", "start": true, "end": 2}]', "entry 1: 'True' is no time"),
        ('[{"who": "a"}]', "its keys are 'who'"),
        ('{"node": "a", "start": 1, "end": 2}\n{"node": ', "line 2: not valid JSON"),
        ('// outages\n[{"node": "a"}]', "line 1: not valid JSON"),
        ("[" * 100_000, "too deep"),
        (TABLE + "a,1,1", "no outage is left"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_wrong_trace_is_refused_with_the_file_the_place_and_a_fix(replay, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        replay(text)
    line = str(refusal.value)
    assert line.startswith("s.toml: fault 1: ")
    assert ("/trace" in line, "; " in line, "\n" in line, len(line) < 500) == (
        True,
        True,
        False,
        True,
    )


def test_a_trace_has_a_limit_on_its_rows(replay, monkeypatch):
    monkeypatch.setattr(records, "MAX_OUTAGES", 3)
    replay(TABLE + "a,1,2\n" * 3)
    with pytest.raises(InputError, match="over 3 rows"):
        replay(TABLE + "a,1,2\n" * 4)
