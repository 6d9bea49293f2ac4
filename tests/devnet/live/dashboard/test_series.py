import asyncio
from threading import Event

import pytest

from devnet.live.dashboard.server import Dashboard
from devnet.live.monitor.observer import Observer
from devnet.record.charts import series
from node.records import PowerChange
from tests.chains import Forge
from tests.devnet.live.test_monitor import record
from tests.node.test_peers import free_address
from tests.processes import PATIENCE_SECONDS, get


@pytest.mark.parametrize("joining", [False, True])
async def test_the_history_may_grow_while_a_chart_is_made_which_ends_where_it_began(
    monkeypatch, joining
):
    observer = Observer(Forge(nodes=2).genesis, [None, None], session=None)
    observer.history.append(record(1, 2))
    loop, has_grown, buckets = asyncio.get_running_loop(), Event(), series._buckets

    def grow():
        height, width = observer.history.height + 1, len(observer.history.names)
        changes = (PowerChange(width, f"new{width}", 1),) * joining
        width += joining
        observer.history.append(record(height, width, weights=[0] * width, changes=changes))
        has_grown.set()

    def buckets_once_grown(*arguments):
        loop.call_soon_threadsafe(grow)
        assert has_grown.wait(PATIENCE_SECONDS), "the event loop is blocked"
        return buckets(*arguments)

    monkeypatch.setattr(series, "_buckets", buckets_once_grown)
    async with Dashboard(observer).serving(address := free_address("127.0.0.1")):
        chart = await asyncio.to_thread(get, f"http://{address}/api/series")
    assert (chart["heights"], chart["weights"]) == ([1], [[1.0], [1.0]])
    assert (chart["names"], chart["changes"]) == (["node0", "node1"], [])
