import csv
import json

import pytest

from consensus.errors import InputError
from devnet.faults.fault import fault_on, parse_fault
from devnet.faults.schedule import LONGEST_HALT_MS
from devnet.record.charts.series import series
from devnet.scenario.forecast import expected_height_ms
from devnet.virtual.clock import START_MS
from devnet.virtual.engines import run_on
from tests.processes import amends, wait_until
from tests.simulated import fault, finish, scenario, simulation, unequal


def outages(**down):
    return {"kind": "outages", "down": down}


def test_simulated_nodes_are_down_just_when_the_trace_says(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "node,start,end\nnode1,1,3\nnode2,4,4.2\nnode1,5,7\nnode3,6,8\n"
    )
    sim = simulation({"kind": "outages", "file": str(path), "unit": "s", "speed": 1}, heights=40)
    changes_ms = {name: [] for name in sim.scenario.names}

    def watch():
        for name, own in changes_ms.items():
            if (sim.world.machines[name].core is None) != len(own) % 2:
                own.append(sim.world.now_ms - START_MS)
        return sim.height >= 40

    sim.run_until(watch)
    planned_ms = {"node1": [1000, 3000, 5000, 7000], "node2": [4000, 4200], "node3": [6000, 8000]}
    for name, seen_ms in changes_ms.items():
        lags_ms = [seen - due for seen, due in zip(seen_ms, planned_ms.get(name, []), strict=True)]
        # A crash strikes at a random point among the node's next writes, within 20 ms.
        assert all(0 <= lag <= 20 for lag in lags_ms), (name, seen_ms)
    assert len(series(finish(sim).history, sim.schedule.spans, None).shades) == 4


@pytest.mark.parametrize("engine", ["full", "fast"])
def test_the_chain_halts_while_a_third_is_down_and_then_goes_on(engine):
    run = run_on(engine, scenario(outages(node1="1s for 9s", node2="3s for 5s")), 1)
    times_ms = [each - START_MS for each in run.history.committed_ms]
    assert (run.failure, run.history.height) == (None, 20)
    assert [each for each in times_ms if 3100 < each < 8000] == []
    assert any(8000 <= each < 10_000 for each in times_ms)


@pytest.mark.parametrize("engine", ["full", "fast"])
def test_outages_far_ahead_do_not_keep_a_dead_chain_from_being_called_stalled(engine):
    planned = outages(node3="30m for 1s, 100h for 1s, 200h for 1s")
    run = run_on(engine, scenario(fault("crash", 0, 1, start=3), planned), 1)
    assert "quorum is lost" in run.failure
    assert run.seconds * 1000 < LONGEST_HALT_MS


def test_a_validator_that_only_has_outages_is_honest_and_faithful():
    planned = outages(node0="1s for 1s", node1="3s for 1s", node6="5s for 1s")
    sim = simulation(planned, fault("equivocate", 6), nodes=7, heights=30, check_progress=True)
    assert sim.scenario.honest() == sim.scenario.faithful() == [0, 1, 2, 3, 4, 5]
    assert sim.scenario.double_signers() == {"node6"}
    finish(sim)


@pytest.mark.parametrize(
    ("faults", "warning"),
    [
        ([outages(node0="1s for 2s", node1="3s for 2s", node2="5s for 1s")], None),
        (
            [outages(node0="1s for 3s", node1="3s for 2s")],
            "take 40.0% of the power down at once, about 3s",
        ),
        ([outages(node3="4s for 1s"), outages(node4="0s for 5s")], "about 4s into the run"),
        ([outages(node0="1s for 3s"), outages(node0="2s for 3s")], None),
        ([outages(node0="3s for 1s"), outages(node1="0s for 1s") | {"from": 13}], "take 40.0%"),
        ([outages(node0="1s for 3s", node1="3s for 2s") | {"for": "3s"}], None),
        ([outages(node0="1s for 3s", node1="3s for 2s") | {"until": 9}], None),
        ([outages(node0="3s for 1s"), fault("mute", 1)], "faults are on at 2 of 5 nodes"),
        ([outages(node0="3s for 1s"), fault("mute", 1, until=5)], None),
    ],
)
def test_a_third_of_the_power_down_at_once_brings_a_warning(faults, warning):
    warnings = scenario(*faults, validator=unequal(1, 1, 1, 1, 1)).check()
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_the_warning_goes_by_power_and_not_by_count():
    def warnings(*names):
        planned = outages(**dict.fromkeys(names, "1s for 1s"))
        return scenario(planned, validator=unequal(30, 30, 30, 1, 1, 1, 7)).check()

    assert warnings("node3", "node4", "node5", "node6") == []
    assert "37.0% of the power" in warnings("node0", "node6")[0]


@pytest.mark.parametrize(
    ("interval", "delay"), [("250ms", "20ms"), ("0ms", "20ms"), ("50ms", "60ms")]
)
def test_a_height_takes_about_as_long_as_expected(interval, delay):
    run = finish(simulation(block_interval=interval, network={"delay": delay}))
    assert run.block_time_ms().mean == pytest.approx(expected_height_ms(run.scenario), rel=0.1)


def test_outages_written_in_a_scenario_take_names_in_short():
    long = "0x" + "ab" * 32
    listed = [{"name": name} for name in (long, "b", "c", "d")]
    planned = scenario(outages(**{"0xabab": "1s for 2s", long: "2s for 2s"}), validator=listed)
    assert planned.faults[0].outages == {long: [(1000, 4000)]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"down": "1s for 1s"}, "names no node"),
        ({"down": {"node1": "1s for 1s"}, "nodes": ["node2"]}, "down names its own nodes"),
        ({"down": {"node7": "1s for 1s"}}, "there is no node 'node7'"),
        ({"down": {"node1": "1s-2s"}}, "down has '1s-2s'; write when"),
        ({"down": {"node1": "1s for 0s"}}, "length is '0s'"),
        ({"down": {"node1": [1, 2]}}, "down takes text"),
        ({"down": {}}, "outages has none"),
    ],
)
def test_wrongly_written_outages_are_refused(keys, message):
    with pytest.raises(InputError, match=f"fault 1: .*{message}"):
        scenario({"kind": "outages", **keys})


def test_a_running_devnet_is_told_to_take_a_recorded_trace_from_a_scenario():
    with pytest.raises(InputError, match="put that in a scenario"):
        fault_on(["node1"], "outages", None, {"file": "t.csv"})
    with pytest.raises(InputError, match="put that in a scenario"):
        parse_fault({"kind": "outages", "nodes": ["node1"], "file": "t.csv"}, "the request")


def test_a_running_devnet_takes_outages_that_are_written_out(devnet):
    def pid():
        return devnet.overview()["nodes"][3]["pid"]

    devnet.up()
    first = pid()
    devnet("fault", "node3", "outages", "--set", "down=0s for 1s, 1h for 1s")
    wait_until(lambda: pid() not in (None, first), "node3 to restart")
    assert "crash of node3" in devnet("heal").stdout


@pytest.mark.processes
def test_real_processes_crash_and_restart_as_a_trace_says(tmp_path):
    (tmp_path / "t.csv").write_text("host,start,duration\nnode3,0,3\n")
    (path := tmp_path / "s.toml").write_text(
        'heights = 30\nblock_interval = "200ms"\n'
        '[[fault]]\nkind = "outages"\nfile = "t.csv"\nunit = "s"\nfrom = 5\n'
    )
    result = amends("run", path, "--out", tmp_path / "out")
    assert 0 < result.stdout.index("crash of node3 begins") < result.stdout.index("node3 ends")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["heights"], summary["agreement"], summary["failure"]) == (30, True, None)
    rows = csv.DictReader((tmp_path / "out" / "reputation.csv").read_text().splitlines())
    outcomes = [row["outcome"] for row in rows if row["validator"] == "node3" and row["outcome"]]
    assert "0" in outcomes[5:]
