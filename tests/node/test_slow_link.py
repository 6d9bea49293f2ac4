"""Two networks on loopback, with a relay between them that holds back every byte."""

import asyncio
from contextlib import asynccontextmanager, closing, suppress

from consensus.events import FrameReceived, PeerConnected
from devnet.live.monitor.attach import in_background
from devnet.scenario.blueprint import Blueprint, Timeouts
from node.home import split_address
from node.peers.network import HANDSHAKE_SECONDS, HEARTBEAT_SECONDS
from tests.chains import Forge
from tests.node.links import free_address, network
from tests.processes import PATIENCE_SECONDS

# Too long for either default. A busy machine only adds to it, and has until 15 s.
ROUND_TRIP_SECONDS = max(HANDSHAKE_SECONDS, HEARTBEAT_SECONDS) + 0.5


async def pass_on_late(reader, writer):
    loop, on_the_way = asyncio.get_running_loop(), asyncio.Queue()

    async def deliver():
        with closing(writer):
            while (entry := await on_the_way.get()) is not None:
                due, data = entry
                await asyncio.sleep(due - loop.time())
                writer.write(data)

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(deliver())
        with suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                on_the_way.put_nowait((loop.time() + ROUND_TRIP_SECONDS / 2, data))
        on_the_way.put_nowait(None)


@asynccontextmanager
async def slow_relay(target):
    """Yields its address. It serves one call, and raises at a second."""
    calls = asyncio.Queue()

    async def serve():
        near_reader, near_writer = await calls.get()
        far_reader, far_writer = await asyncio.open_connection(*split_address(target))
        both_ways = asyncio.gather(
            pass_on_late(near_reader, far_writer), pass_on_late(far_reader, near_writer)
        )
        try:
            await calls.get()
            raise AssertionError("the first call was given up")
        finally:
            both_ways.cancel()
            await asyncio.gather(both_ways, return_exceptions=True)

    server = await asyncio.start_server(lambda *call: calls.put_nowait(call), "127.0.0.1", 0)
    with closing(server):
        async with in_background(serve()):
            yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def test_a_long_propose_timeout_lets_peers_link_over_a_slow_round_trip():
    keys = Forge(nodes=2).keys
    blueprint = Blueprint(nodes=2, timeouts=Timeouts(propose="5s"))
    genesis = blueprint.genesis([key.public for key in keys], 0)
    listen = free_address("127.0.0.1")
    dialler_events, listener_events = asyncio.Queue(), asyncio.Queue()
    listener = network(genesis, keys[1], {0: "unused:1"}, listener_events.put_nowait)
    async with (
        asyncio.timeout(PATIENCE_SECONDS),
        listener.linking(listen),
        slow_relay(listen) as relay,
    ):
        dialler = network(genesis, keys[0], {1: relay}, dialler_events.put_nowait)
        async with dialler.linking(free_address("127.0.0.1")):
            assert await listener_events.get() == PeerConnected(0)
            listener.links[0].send(b"a frame", bulk=False)
            assert await dialler_events.get() == PeerConnected(1)
            assert await dialler_events.get() == FrameReceived(1, b"a frame")
