"""What a stranger, or a validator with well-formed frames, can do to a node's links."""

import asyncio
import socket
import time
import tracemalloc
from contextlib import asynccontextmanager, suppress
from threading import Event

import aiohttp
import pytest
import uvloop

from consensus.events import FrameReceived, PeerConnected, PeerDisconnected
from consensus.limits import KIB, MAX_FRAME_BYTES, MIB
from tests.chains import Forge
from tests.node.links import (
    NOWHERE,
    answering,
    calling,
    free_address,
    network,
    prove,
    running,
)
from tests.processes import PATIENCE_SECONDS


async def gets_a_proof(link, claim):
    with suppress(ConnectionError):
        await prove(link, claim)
    return (await link.receive()).type is aiohttp.WSMsgType.BINARY


@asynccontextmanager
async def meeting(direction):
    """Yields validator 1, a socket to it, and the validator that it expects there."""
    async with answering() as (address, calls), running(1, {0: NOWHERE, 2: address}) as node:
        if direction == "answers":
            yield node, (await calls.get())[1], 2
        else:
            async with calling(node.address) as link:
                yield node, link, 0


@pytest.mark.parametrize("direction", ["calls", "answers"])
async def test_a_stranger_makes_a_node_buffer_only_a_handshake(direction):
    frame = b"\x82\x7f" + MAX_FRAME_BYTES.to_bytes(8) + bytes(MAX_FRAME_BYTES - 1)
    async with meeting(direction) as (_, link, _):
        await link.receive_bytes()
        tracemalloc.start()
        try:
            transport, unsent = link._writer.transport, memoryview(frame)
            ended = asyncio.create_task(link.receive())
            while not ended.done():
                if not transport.get_write_buffer_size():  # or the test's own would count
                    transport.write(unsent[: 32 * KIB])
                    unsent = unsent[32 * KIB :]
                await asyncio.wait([ended], timeout=0.01)
            assert tracemalloc.get_traced_memory()[1] < MIB // 2
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize("direction", ["calls", "answers"])
@pytest.mark.parametrize("loop", [asyncio, uvloop], ids=["asyncio", "uvloop"])
def test_the_largest_frame_may_follow_a_proof_at_once(direction, loop):
    async def check():
        async with meeting(direction) as (node, link, peer):
            await prove(link, peer)
            await link.send_bytes(frame := bytes(MAX_FRAME_BYTES))
            assert await node.events.get() == PeerConnected(peer)
            assert await node.events.get() == FrameReceived(peer, frame)

    with asyncio.Runner(loop_factory=loop.new_event_loop) as runner:
        runner.run(check())


@pytest.mark.parametrize(
    ("direction", "claim", "is_expected"),
    [("calls", 0, True), ("calls", 2, False), ("answers", 2, True), ("answers", 0, False)],
)
async def test_no_proof_is_given_that_could_be_passed_on_to_take_over_a_link(
    direction, claim, is_expected
):
    async with meeting(direction) as (_, link, _):
        assert await gets_a_proof(link, claim) == is_expected


async def test_a_validator_that_keeps_reconnecting_is_held_to_a_rate():
    async with running(1, {0: NOWHERE}) as node:
        for _ in range(100):
            async with calling(node.address) as link:
                await prove(link, 0)
                await link.receive_bytes()
                await link.ping()
                if (await link.receive()).type is not aiohttp.WSMsgType.PONG:
                    break
        else:
            pytest.fail("every link was accepted")
        assert node.events.qsize() >= 2 * 10 - 1


async def test_a_peer_whose_frames_are_costly_leaves_others_their_turn():
    senders = []

    def on_event(event):
        if isinstance(event, FrameReceived):
            senders.append(event.peer)
            until = time.thread_time() + (0.05 if event.peer == 0 else 0)
            while time.thread_time() < until:
                pass

    async with (
        running(2, {0: NOWHERE, 1: NOWHERE}, on_event) as node,
        calling(node.address) as flooder,
        calling(node.address) as honest,
    ):
        for index, link in enumerate((flooder, honest)):
            await prove(link, index)
            await link.receive_bytes()
        for _ in range(40):
            await flooder.send_bytes(b"costly")
        for _ in range(10):  # as a height takes several exchanges
            await honest.ping()
            await honest.receive()
        assert 0 < len(senders) < 40


async def test_a_peer_that_pings_but_never_reads_is_dropped_once_silent():
    async with running(1, {0: NOWHERE}) as node, calling(node.address) as link:
        await prove(link, 0)
        assert await node.events.get() == PeerConnected(0)
        while node.links[0].send(bytes(MIB), bulk=False):
            await asyncio.sleep(0.01)
        for _ in range(3000):
            await link.ping(bytes(125))
        assert await node.events.get() == PeerDisconnected(0)


async def test_what_answers_a_dial_leaves_no_cookie_behind():
    async with (
        answering() as (address, calls),
        running(0, {1: address.replace("127.0.0.1", "localhost")}),
    ):
        (await calls.get())[0].transport.abort()
        assert "Cookie" not in (await calls.get())[0].headers


def test_names_that_hang_hold_up_neither_other_peers_nor_the_end(monkeypatch):
    forge, released, hung, look_up = Forge(nodes=40), Event(), [], socket.getaddrinfo

    def resolve(host, *arguments, **options):
        if host == "hangs.invalid":
            hung.append(host)
            released.wait(PATIENCE_SECONDS)
            hung.pop()
            raise socket.gaierror("no such name")
        return look_up(host, *arguments, **options)

    async def check():
        async with answering() as (address, calls):
            addresses = dict.fromkeys(range(1, 39), "hangs.invalid:1")
            addresses[39] = address.replace("127.0.0.1", "localhost")
            async with network(forge.genesis, forge.keys[0], addresses, print).linking(
                free_address()
            ):
                await asyncio.wait_for(calls.get(), PATIENCE_SECONDS / 2)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    try:
        asyncio.run(check())
        assert hung
    finally:
        released.set()
