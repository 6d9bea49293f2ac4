import pytest
from rich.console import Console

from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import LoadOverview, overview_of
from devnet.live.monitor.pace import Pace
from devnet.live.monitor.terminal import node_table
from devnet.live.monitor.wording import recent_lines
from devnet.record.summary import BlockTime, Latency
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from tests.chains import Forge
from tests.devnet.live.unequal import POWERS, SHORT


def overview_with(powers):
    blueprint = Blueprint(listed=tuple(Member(*each) for each in powers.items()))
    genesis = blueprint.genesis([key.public for key in Forge().keys], 0)
    return overview_of(Observer(genesis, ["http://node"] * 4, session=None))


def lines_of(nodes, width):
    console = Console(width=width)
    with console.capture() as captured:
        console.print(node_table(nodes, width))
    return [" ".join(line.split()) for line in captured.get().splitlines()]


@pytest.mark.parametrize(("width", "extras"), [(120, "history proposes"), (80, "proposes")])
def test_a_narrow_terminal_loses_whole_columns_and_cuts_no_name(width, extras):
    nodes = overview_with(POWERS).nodes
    for node in nodes:
        node.region, node.trend, node.label = "[red]north-1", [1.0] * 72, "trusted"
    titles, first, *_ = lines_of(nodes, width)
    assert titles == f"node power region state height weight {extras} standing faults"
    assert first.startswith(f"{SHORT} 44.4% [red]north-1 down")


def test_equal_validators_need_no_column_for_power_and_a_tiny_one_is_not_shown_as_nothing():
    assert lines_of(overview_with(dict.fromkeys("abcd", 7)).nodes, 80)[0].startswith("node state")
    tiny = overview_with({"a": 1, "b": 9000, "c": 9000, "d": 9000})
    assert lines_of(tiny.nodes, 80)[1].startswith("a <0.1%")


def test_the_pace_and_the_load_are_told_with_the_costliest_first():
    overview = overview_with(POWERS)
    assert recent_lines(overview) == []
    overview.pace = Pace(20, BlockTime(412.4, 250, 2000), 2, 3240, 700, 0, [2500, 0, 40, 0])
    overview.load = LoadOverview(2000, 1987.6, Latency(300, 450, 1200), None)
    assert recent_lines(overview) == [
        "last 20 heights: 412 ms a block (p50 250, p99 2,000), 2 failed rounds",
        f"time lost to: {SHORT} 2.5 s, the network 0.7 s",
        "load: 1,988 of 2,000 a second commit, latency p50 300 ms, p90 450, p99 1,200",
    ]
