"""Connections that stop, or crawl, at each stage before they have proved a key."""

import asyncio
import ssl
from contextlib import AsyncExitStack, closing, suppress

import pytest

from consensus.events import PeerConnected
from node import gate
from node.home import split_address
from node.peers import network
from node.peers.certificate import calling_context
from tests.node.links import CERTIFICATE, NOWHERE, calling, prove, running
from tests.processes import PATIENCE_SECONDS

UPGRADE = (
    b"GET /peer HTTP/1.1\r\nHost: x\r\nConnection: upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
OPEN_RECORD = b"\x16\x03\x03\x10\x00"


def client_hello():
    outgoing = ssl.MemoryBIO()
    with suppress(ssl.SSLWantReadError):
        calling_context().wrap_bio(ssl.MemoryBIO(), outgoing).do_handshake()
    return outgoing.read()


# Whether it sets TLS up, what it then sends, and whether it goes on a byte at a time.
STAGES = {
    "silent": (False, b"", False),
    "plain text": (False, UPGRADE, True),
    "crawling in TLS": (False, OPEN_RECORD, True),
    "half of TLS": (False, client_hello(), False),
    "silent after TLS": (True, b"", False),
    "crawling in HTTP": (True, b"GET /peer HTTP/1.1\r\nHost: ", True),
    "crawling in its hello": (True, UPGRADE + b"\x82\xfe\x10\x00", True),
}


@pytest.fixture
def handshake_seconds(monkeypatch):
    monkeypatch.setattr(gate, "IDLE_SECONDS", 10 * PATIENCE_SECONDS)
    monkeypatch.setattr(network, "_LONGEST_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(network, "HEARTBEAT_SECONDS", 10 * PATIENCE_SECONDS)
    return lambda seconds: monkeypatch.setattr(network, "HANDSHAKE_SECONDS", seconds)


async def until_dropped(reader, writer, crawls):
    with closing(writer), suppress(OSError):
        while not reader.at_eof():
            with suppress(TimeoutError):
                await asyncio.wait_for(reader.read(4096), 0.1)
            writer.write(b"a" * crawls)


async def stall(address, stage):
    """Returns a task that ends when the node hangs up."""
    has_tls, data, crawls = STAGES[stage]
    reader, writer = await asyncio.open_connection(
        *split_address(address), ssl=calling_context() if has_tls else None
    )
    writer.write(data)
    return asyncio.create_task(until_dropped(reader, writer, crawls))


async def test_a_caller_is_dropped_in_time_wherever_it_stalls(handshake_seconds):
    handshake_seconds(1)
    async with running(1, {0: NOWHERE}) as node:
        await asyncio.gather(*[await stall(node.address, stage) for stage in STAGES])
        assert node.events.empty()


@pytest.mark.parametrize("stage", STAGES)
async def test_stalled_callers_are_few_and_keep_no_validator_out(stage, handshake_seconds):
    handshake_seconds(10 * PATIENCE_SECONDS)
    places = 4 + 3  # the strangers', and one for each validator that may call
    async with running(3, {}, strangers=4) as node, AsyncExitStack() as stack:
        from_elsewhere = await stack.enter_async_context(calling(node.address, "127.0.0.2"))
        stalled = [await stall(node.address, stage) for _ in range(3 * places)]
        while sum(not each.done() for each in stalled) >= places:
            await asyncio.sleep(0.01)
        await prove(from_elsewhere, 0)
        assert await node.events.get() == PeerConnected(0)
        async with running(1, {3: node.address}):  # from the same host as the flood
            assert await node.events.get() == PeerConnected(1)
    await asyncio.gather(*stalled)


@pytest.mark.parametrize(
    ("has_tls", "data"),
    [(False, b""), (False, OPEN_RECORD), (True, b""), (True, b"HTTP/1.1 101 OK\r\nSlow: ")],
    ids=["silent", "crawling in TLS", "silent after TLS", "crawling in HTTP"],
)
async def test_a_dial_that_stalls_is_given_up_and_made_again(has_tls, data, handshake_seconds):
    handshake_seconds(0.3)
    calls, context = asyncio.Queue(), CERTIFICATE.context if has_tls else None
    server = await asyncio.start_server(
        lambda *call: calls.put_nowait(call), "127.0.0.1", 0, ssl=context
    )
    with closing(server):
        async with running(0, {1: f"127.0.0.1:{server.sockets[0].getsockname()[1]}"}):
            reader, writer = await calls.get()
            writer.write(data)
            await until_dropped(reader, writer, crawls=bool(data))
            (await calls.get())[1].close()
