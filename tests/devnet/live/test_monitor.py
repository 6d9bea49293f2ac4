import msgspec
import pytest
from msgspec.structs import replace
from yarl import URL

from consensus.reputation import ONE
from devnet.live.monitor.attach import attached
from devnet.live.monitor.debt_trail import DebtTrail
from devnet.live.monitor.journal import Journal
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import overview_of
from devnet.live.monitor.pace import pace_of
from devnet.record.charts.series import MAX_LINE_POINTS, MAX_STRIP_COLUMNS, series
from devnet.record.history import MISSED_TURN, History
from devnet.scenario.blueprint import Blueprint, Timeouts
from devnet.scenario.members import Member
from node.api.routes import MAX_PAGE_HEIGHTS
from node.api.shapes import DebtView, Reputation, StandingView, Status
from node.records import HeightRecord, PowerChange
from tests.chains import Forge

STANDING = StandingView("node0", 0, None, None, None, 1.0, True, "new", "", None, 1)
REPUTATION = Reputation(0, None, [], [STANDING] * 2)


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


async def look_once(monkeypatch, tips, silence_ms=0):
    """At two nodes, each with a height and a hash. The first serves a chain of 1 ms blocks."""
    genesis = Forge(nodes=2).genesis

    async def request(session, url, kind, **options):
        url = URL(url)
        if url.path == "/status":
            height, tip = tips[int(url.host[-1])]
            fields = (False, genesis.hash.hex(), 0, 0, silence_ms)
            return Status(url.host, height, 0, f"{tip:064x}", [], *fields, 1)
        if url.path == "/internal/records":
            heights = range(int(url.query["from"]), int(url.query["to"]) + 1)
            return [record(height, 2) for height in heights[:MAX_PAGE_HEIGHTS]]
        return genesis if url.path == "/genesis" else REPUTATION

    for module in ("observer", "attach"):
        monkeypatch.setattr(f"devnet.live.monitor.{module}.request", request)
    async with attached(["http://node0", "http://node1"]) as observer:
        return overview_of(observer)


@pytest.mark.parametrize("height", [2, 2000])
@pytest.mark.parametrize("agrees", [True, False])
async def test_one_look_notices_a_lagging_node_with_another_block(monkeypatch, height, agrees):
    tips = [(height, height), (height - 1, height - 1 if agrees else 0)]
    overview = await look_once(monkeypatch, tips)
    assert overview.agreement == agrees
    assert (overview.blocks[0].height, overview.stall) == (height, None)


async def test_one_look_notices_a_chain_that_has_long_stood_still(monkeypatch):
    overview = await look_once(monkeypatch, [(9, 9), (9, 9)], silence_ms=3_600_000)
    assert overview.stall.startswith("no block for 36")


async def test_reading_a_long_history_fetches_each_of_the_latest_heights_once_ahead_of_it():
    observer = Observer(Forge(nodes=2).genesis, [None, None], session=None)
    fetched = []

    async def ask(path, kind):
        if kind is Reputation:
            return REPUTATION
        query = URL(path).query
        heights = range(int(query["from"]), int(query["to"]) + 1)[:MAX_PAGE_HEIGHTS]
        fetched.extend(heights)
        return [record(height, 2) for height in heights]

    observer.ask = ask
    for tip in (5000, 5000, 5003, 5003, 5100):
        observer.nodes[0].status = Status("node0", tip, 0, "", [], False, "", 0, 0, 0, 1)
        await observer.read_chain()
        assert [each.height for each in observer.recent] == list(range(tip - 71, tip + 1))
    ahead = [height for height in fetched if height > observer.history.height]
    assert ahead == [*range(4929, 5004), *range(5029, 5101)]


def stall_seen(links, silence_seconds=3600, stopped=(), powers=(1, 1, 1, 1), **timeouts):
    """By an observer of four, given the peers of each node that answers."""
    keys = [key.public for key in Forge().keys]
    members = tuple(Member(f"node{index}", power) for index, power in enumerate(powers))
    genesis = Blueprint(listed=members, timeouts=Timeouts(**timeouts)).genesis(keys, 0)
    observer = Observer(genesis, [f"http://{name}" for name in genesis.names], session=None)
    observer._progressed_at -= silence_seconds
    for index, node in enumerate(observer.nodes):
        node.is_stopped = index in stopped
        if index in links:
            peers = [f"node{peer}" for peer in links[index]]
            node.status, node.answers = (
                Status(node.name, 1, 0, "", peers, False, "", 0, 0, 0, 1),
                True,
            )
    return observer.stall()


MESH = {index: set(range(4)) - {index} for index in range(4)}


@pytest.mark.parametrize(
    ("links", "stopped", "words"),
    [
        ({0: [1], 1: [0], 2: [3], 3: [2]}, (), "quorum is lost, as 2 of the 3"),
        ({0: [1], 1: [0]}, (), "quorum is lost, as 2 of the 3"),
        ({0: [1, 2, 3]}, (1, 2), "quorum is lost, as at most 2 of the 3"),
        ({0: []}, (1, 2, 3), "quorum is lost, as 1 of the 3"),
        ({0: []}, (), "quorum may be lost, as nothing is known of 3"),
        ({0: [1, 2, 3], 1: [0, 2, 3]}, (), "quorum may be lost, as nothing is known of 2"),
        (MESH, (), "enough nodes are linked"),
    ],
)
def test_quorum_is_called_lost_only_if_the_silent_nodes_could_not_make_one(links, stopped, words):
    assert words in stall_seen(links, stopped=stopped)


@pytest.mark.parametrize(
    ("powers", "links", "stopped", "words"),
    [
        ((10, 10, 10, 10), {0: [1], 1: [0]}, (2, 3), "lost, as 2 of the 3 needed are linked"),
        ((40, 30, 20, 10), {0: [1], 1: [0]}, (2, 3), "enough nodes are linked"),
        ((40, 30, 20, 10), {1: [2], 2: [3], 3: [2]}, (0,), "lost, as 60.0% of the power is"),
        ((40, 30, 20, 10), {1: [2]}, (0,), "lost, as at most 60.0% of the power is"),
        ((3, 1, 1, 1), {0: [1], 1: [0]}, (2, 3), "lost, as 66.6% of the power is"),
        ((40, 30, 20, 10), {1: [0]}, (), "of 3 of the nodes, with 70.0% of the power"),
    ],
)
def test_a_lost_quorum_is_told_by_power(powers, links, stopped, words):
    assert words in stall_seen(links, stopped=stopped, powers=powers)


def test_the_pace_goes_by_timed_commits_and_names_who_cost_time():
    records, now_ms = [record(500, 4)], 10**9  # the first is from before a resume
    for height in range(501, 522):
        misses = height == 510
        now_ms += 2000 if misses else 250
        failed = {"round": 1, "deciding_round": 1, "missed": (2,)} if misses else {}
        times = {"time_ms": now_ms - 10, "committed_ms": now_ms}
        records.append(record(height, 4, voted=[True] * 4, **times, **failed))
    names, timing = Blueprint().names, Blueprint().timing()
    pace = pace_of(records, names, timing)
    assert (pace.heights, pace.failed_rounds) == (20, 1)
    assert msgspec.structs.astuple(pace.block_time_ms) == (337.5, 250, 2000)
    assert (pace.lost_ms, pace.by_validator_ms) == (1750, [0, 0, 1750, 0])
    assert pace_of(records[:2], names, timing) is None


@pytest.mark.parametrize("key", Timeouts.__struct_fields__)
def test_a_long_timeout_delays_the_alarm_unless_quorum_is_known_to_be_lost(key):
    assert stall_seen(MESH, silence_seconds=60)
    assert stall_seen(MESH, silence_seconds=60, **{key: "10m"}) is None
    assert "quorum is lost" in stall_seen({0: [1], 1: [0]}, silence_seconds=60, **{key: "10m"})


def reputation_of(height, powers, **fields):
    standings = [replace(STANDING, name=name, power=powers[name], **fields) for name in powers]
    return Reputation(height, None, [], standings)


async def test_a_newcomer_is_shown_by_name_though_an_observer_came_first_and_the_history_lags():
    observer = Observer(Forge(nodes=2).genesis, [None, None], session=None)
    observer.lineup.include("watcher")

    async def ask(path, kind):
        if kind is Reputation:
            return reputation_of(5000, {"node0": 0, "node1": 1, "carol": 3})
        query = URL(path).query
        heights = range(int(query["from"]), int(query["to"]) + 1)[:MAX_PAGE_HEIGHTS]
        return [after_joining(each) if each > 4000 else record(each, 2) for each in heights]

    def after_joining(height):
        at_ms = 250 * height + 2000 * (height >= 4990)
        failed = {"round": 1, "deciding_round": 1, "missed": (2,)} if height == 4990 else {}
        return record(height, 3, proposer=height % 3, time_ms=at_ms, committed_ms=at_ms, **failed)

    observer.ask = ask
    observer.nodes[0].status = Status("node0", 5000, 0, "", [], False, "", 0, 0, 0, 1)
    assert await observer.read_chain()
    overview = overview_of(observer)
    assert [(node.name, node.share, node.eligible) for node in overview.nodes] == [
        ("node0", 0, False),
        ("node1", 0.25, True),
        ("watcher", 0, False),
        ("carol", 0.75, True),
    ]
    assert overview.blocks[0].proposer == "carol"
    assert list(map(bool, overview.pace.by_validator_ms)) == [False, False, False, True]


def test_each_change_is_told_at_its_first_height_and_leaving_is_no_return_to_grace():
    history, journal = History(["node0", "node1"]), Journal()
    for height, power in enumerate([2, 5, 0, 1], start=1):
        changes, eligible = (PowerChange(2, "carol", power),), [True, True, height not in (2, 3)]
        history.append(latest := record(height, 3, changes=changes, eligible=eligible))
        journal.narrate(latest, history)
    assert [(e.height, e.text) for e in journal.entries if "excluded" not in e.text] == [
        (2, "carol joins with power 2"),
        (3, "carol now has power 5"),
        (4, "carol leaves the validators"),
        (5, "carol returns with power 1"),
    ]


def test_a_debt_is_drawn_only_while_its_validator_has_power():
    trail, debt = DebtTrail(), DebtView(7, 9, [], 0, 0)
    for height, powers in enumerate([{"a": 1}, {"a": 1, "b": 1}, {"a": 0, "b": 1}]):
        trail.add(reputation_of(height, powers, debt=debt))
    chart = trail.chart(None, 1)
    assert [line.owed_ms for line in chart.lines] == [[7, 7, None], [None, 7, 7]]
    assert (chart.credit_ms, trail.chart(None, None).credit_ms) == ([None, 9, 9], [])


def test_the_pace_is_measured_across_a_join_while_a_validator_is_out_for_its_debt():
    out = {"eligible": [True, False], "debts": [None, None]}
    records = [record(1, 2, committed_ms=250, **out), record(2, 3, committed_ms=500)]
    assert pace_of(records, ["a", "b", "c"], Blueprint().timing()).by_validator_ms == [0, 0, 0]
