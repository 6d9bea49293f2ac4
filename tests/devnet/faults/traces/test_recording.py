import json
import pickle
from datetime import UTC, datetime

import pytest

from consensus.errors import InputError
from consensus.names import short_names
from devnet.faults.traces.casting import by_rule
from devnet.faults.traces.records import read_records
from devnet.faults.traces.times import TICKS_PER_MS, TimeReader
from devnet.faults.traces.trace import as_trace
from devnet.scenario.library import scenario_as_toml
from tests.devnet.faults.traces.replaying import down, replayed
from tests.processes import ROOT
from tests.simulated import parse_scenario

SERVERS = ROOT.parent / "shared" / "data" / "real" / "server-outages.json"
needs_servers = pytest.mark.skipif(not SERVERS.exists(), reason="the recorded trace is not here")

TABLE = "node,start,end\n"
TWO = TABLE + "node1,10,20\nnode1,40,60\n"
DATED = (
    TABLE + "node1,2024-02-01T00:00Z,2024-02-02T00:00Z\nnode1,2024-02-04T00:00Z,2024-02-05T00:00Z"
)


@pytest.mark.parametrize(
    ("text", "settings", "periods"),
    [
        (TWO, {}, [(0, 20), (60, 100)]),
        (TWO, {"fit": "5s"}, [(0, 1), (3, 5)]),
        (TWO, {"unit": "s"}, [(10, 20), (40, 60)]),
        (TWO, {"unit": "m", "speed": 120}, [(5, 10), (20, 30)]),
        (TWO, {"window": [15, 65]}, [(0, 10), (50, 90)]),
        (TWO, {"window": [15, 45], "unit": "s"}, [(0, 5), (25, 30)]),
        (TWO.replace("start,end", "start_s,end_s"), {"window": [15, 45]}, [(0, 5), (25, 30)]),
        (TWO, {"from": 201}, [(0, 10), (30, 50)]),
        (TWO, {"until": 201}, [(0, 10), (30, 50)]),
        (TWO, {"after": "50s"}, [(50, 60), (80, 100)]),
        (TWO, {"for": "10s"}, [(0, 2), (6, 10)]),
        (DATED, {"speed": 86_400}, [(0, 1), (3, 4)]),
        (
            DATED,
            {"window": ["2024-02-03T00:00Z", datetime(2024, 2, 5, tzinfo=UTC)], "fit": "10s"},
            [(5, 10)],
        ),
    ],
)
def test_the_settings_map_the_traces_time_to_the_runs(replay, text, settings, periods):
    scenario, warnings = replay(text, **settings)
    assert (down(scenario), warnings) == ({"node1": periods}, [])


@pytest.mark.parametrize(
    ("text", "settings", "warning"),
    [
        (DATED, {}, "plays 3,456.0 times as fast as recorded, to fit into 100s"),
        (DATED, {"speed": 1}, "1 of 2 outages begin after the 100s that"),
        (TWO, {"fit": "100ms"}, r"2 of 2 outages become shorter than a height (250ms)"),
        (TWO + "node2,30,30.0001", {}, "left out 1 of 3 outages, which shrink to under 1 ms"),
    ],
)
def test_a_pace_that_may_mislead_brings_a_warning(replay, text, settings, warning):
    assert [warning in each for each in replay(text, **settings)[1]] == [True]


def test_a_trace_is_fitted_to_the_distances_of_regions_however_they_are_spelt(replay):
    latency = {"East": {"East": 2, "West": 200}, "West": {"West": 2}}
    network = {"latency": latency, "regions": {"east": 1, "west": 1}}
    scenario, _ = replay(TWO, {"network": network, "block_interval": "0ms"})
    assert down(scenario) == {"node1": [(0, 24), (72, 120)]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"speed": 2}, "speed needs the unit"),
        ({"speed": 2, "fit": "1s"}, "both fit and speed"),
        ({"speed": 0}, "speed: expected float >="),
        ({"speed": 0.01, "unit": "d"}, "over a year"),
        ({"unit": "weeks"}, "choose from ns, us, ms, s, m, h, d"),
        ({"fit": "soon"}, "fit is 'soon'"),
        ({"sped": 2}, "unknown key 'sped'; did you mean speed"),
        ({"window": [1]}, "window: expected array of length 2"),
        ({"window": [9, 3]}, "give the earlier time first"),
        ({"window": ["2024-01-01", 3]}, "in window, '2024-01-01' is a date"),
        ({"window": [70, 80]}, "no outage is left"),
        ({"down": "1s for 1s"}, "takes no file"),
        ({"nodes": ["node9"]}, "there is no node 'node9'"),
        ({"file": "absent.csv"}, "cannot read .*absent.csv"),
        ({"file": None, "unit": "s"}, "'file' is missing"),
        ({"file": None}, "outages has none"),
    ],
)
def test_wrong_settings_are_refused(replay, settings, message):
    with pytest.raises(InputError, match=f"^s.toml.*fault 1: .*{message}"):
        replay(TWO, **settings)


def test_nodes_go_by_name_if_any_has_a_validators_and_the_rest_are_left_out(replay):
    names = [digit * 4 + "F" * 36 for digit in "1234"] + ["Big-Stake"]
    given = [names[0].lower(), short_names(names)[1], "3333F", "4444", "Big Stake", "gone"]
    text = TABLE + "".join(f"{name},{start},9\n" for start, name in enumerate(given))
    scenario, (warning,) = replay(text, {"validator": [{"name": n} for n in names]}, unit="s")
    assert down(scenario) == {
        names[n]: [(start, 9)] for n, start in [(0, 0), (1, 1), (2, 2), (4, 4)]
    }
    assert "left out 2 of its 6 nodes" in warning
    assert warning.endswith("'4444', 'gone'")


def test_other_nodes_go_one_each_to_the_faults_nodes_in_the_order_of_their_names(replay):
    text = TABLE + "host10,3,4\nhost2,1,2\n"
    scenario, (warning,) = replay(text, unit="s", nodes=["node3", "node0"])
    assert down(scenario) == {"node3": [(1, 2)], "node0": [(3, 4)]}
    assert "node3 plays 'host2', node0 plays 'host10'" in warning


def test_of_too_many_nodes_a_fair_sample_is_played_and_none_piles_up(replay):
    text = TABLE + "".join(f"host{length},0,{length}\n" for length in range(1, 13))
    scenario, (warning,) = replay(text, unit="s")
    assert list(down(scenario).values()) == [[(0, 2)], [(0, 5)], [(0, 8)], [(0, 11)]]
    assert "left out 8 of its 12 nodes" in warning


def test_a_scenario_holds_its_outages_and_needs_the_file_no_more(replay, tmp_path):
    scenario, _ = replay(TWO + "node3,1,2", after="1s", until=300)
    assert replay(TWO + "node3,1,3", after="1s", until=300)[0] != scenario
    (tmp_path / "trace").unlink()
    for copy in (
        pickle.loads(pickle.dumps(scenario)),
        parse_scenario(scenario_as_toml(scenario), "s"),
    ):
        assert (copy, down(copy)) == (scenario, down(scenario))


@pytest.fixture(scope="module")
def servers():
    return as_trace(read_records(SERVERS.read_text()), TimeReader(None, None))


@needs_servers
def test_the_recorded_trace_of_servers_is_read_as_it_is(servers):
    assert len(read_records(SERVERS.read_text()).rows) == 2 * servers.outages == 1168
    assert (len(servers.periods), servers.overlapping, servers.of_no_length) == (231, 2, 14)
    assert (servers.without_start, servers.without_end, servers.stray_ends) == (0, 0, 0)
    assert [moment / TICKS_PER_MS for moment in servers.whole] == [3.8955, 348.9798]
    overlapped = servers.periods["d0aff1b6-1dea-433e-b483-5a86089fd8f9"][1]
    assert [moment / TICKS_PER_MS for moment in overlapped] == [180.278, 271.9428]


@needs_servers
@pytest.mark.parametrize(("validators", "tolerance"), [(100, 0.05), (7, 0.3)])
def test_validators_are_down_about_as_much_as_the_recorded_servers(servers, validators, tolerance):
    scenario, warnings = replayed(SERVERS, {"nodes": validators, "heights": 4000})
    recorded = sum(each.length for own in servers.periods.values() for each in own)
    replayed_s = sum(end - start for own in down(scenario).values() for start, end in own)
    share = recorded / servers.whole.length / 231
    assert replayed_s / 1000 / validators == pytest.approx(share, rel=tolerance)
    assert "left out 14 outages of no length; merged 2 outages" in warnings[0]
    assert f"left out {231 - validators} of its 231 nodes" in warnings[1]


@needs_servers
def test_each_validator_is_down_when_its_servers_own_events_say(servers):
    scenario, _ = replayed(SERVERS, {"nodes": 256}, unit="d", speed=8.64)  # a day in 10,000 s
    cast, periods = by_rule(servers.periods, scenario.names), down(scenario)
    events, depths = json.loads(SERVERS.read_text()), dict.fromkeys(cast, 0)
    expected = {}
    for event in events:
        node = event["node_id"]
        depths[node] += 1 if event["event_type"] == "fault_start" else -1
        expected[cast[node], round(event["event_time"] * 10_000)] = depths[node] > 0
    for (name, second), is_down in expected.items():
        assert any(start <= second < end for start, end in periods.get(name, ())) == is_down
