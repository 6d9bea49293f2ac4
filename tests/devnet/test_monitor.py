import msgspec
import pytest

from consensus.reputation import ONE
from devnet.charts.series import MAX_LINE_POINTS, MAX_STRIP_COLUMNS, series
from devnet.monitor.journal import Journal
from devnet.monitor.observer import Observer
from devnet.results.history import MISSED_TURN, History
from node.api.shapes import Status
from node.records import HeightRecord
from tests.chains import Forge


def record(height, nodes, **changes):
    figures = {name: [ONE] * nodes for name in ("rates", "degrees", "weights")}
    fields = {"hash": f"{height:064x}", "time_ms": height, "proposer": 0, "round": 0, "missed": ()}
    fields |= {"accused": (), "transactions": 0, "voted": [], "eligible": [True] * nodes, **figures}
    return HeightRecord(height=height, **fields | changes)


def test_a_hundred_thousand_heights_of_31_validators_make_a_small_chart_that_hides_no_dip():
    history = History([f"node{index}" for index in range(31)])
    for height in range(1, 100_001):
        dip = {"weights": [0] * 31, "missed": (30,)} if height == 77_777 else {}
        history.append(record(height, 31, **dip))
    chart = series(history, [], 0.5)
    assert len(chart.heights) <= MAX_LINE_POINTS + 1
    assert len(chart.strip_heights) <= MAX_STRIP_COLUMNS + 1
    assert (chart.weights[30].count(0), chart.marks[30].count(MISSED_TURN)) == (1, 1)
    assert len(msgspec.json.encode(chart)) < 200_000
    assert series(history, [], 0.5, latest_heights=100).heights == list(range(99_901, 100_001))


def test_an_exclusion_at_the_first_height_is_told_too():
    history, journal = History(["node0", "node1"]), Journal()
    history.append(first := record(1, 2, missed=(1,), eligible=[True, False]))
    journal.narrate(first, history)
    assert journal.entries[-1].text.startswith("node1 is excluded")


def test_an_empty_history_makes_an_empty_chart():
    chart = series(History(["node0"]), [], None, latest_heights=160)
    assert (chart.heights, chart.weights, chart.marks, chart.rates) == ([], [[]], [[]], [])


@pytest.mark.parametrize(("second_hash", "agrees"), [(f"{1:064x}", True), ("f" * 64, False)])
async def test_the_agreement_check_notices_a_lagging_node_with_another_block(
    monkeypatch, second_hash, agrees
):
    genesis = Forge(nodes=2).genesis
    answers = {
        "a/status": Status("node0", 2, 0, f"{2:064x}", [], False, genesis.hash.hex(), 0, 0),
        "b/status": Status("node1", 1, 0, second_hash, [], False, genesis.hash.hex(), 0, 0),
        "a/internal/records?from=1&to=2": [record(1, 2), record(2, 2)],
    }

    async def request(session, url, kind, **options):
        return answers.get(url)

    monkeypatch.setattr("devnet.monitor.observer.request", request)
    observer = Observer(genesis, ["a", "b"], session=None)
    await observer.poll_all()
    await observer.read_chain()
    assert (observer.disagreement is None) == agrees
