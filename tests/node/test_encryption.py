"""Two nodes' links on loopback, and a relay between them that reads, alters or ends TLS."""

import asyncio
import ssl
from contextlib import asynccontextmanager, closing, suppress

import aiohttp
import pytest

from consensus.events import FrameReceived, PeerConnected, PeerDisconnected
from consensus.gossip.handshake import Handshake
from node.home import split_address
from node.peers.certificate import calling_context
from node.peers.tunnel import Tunnel
from tests.node.links import CERTIFICATE, FORGE, NOWHERE, answering, running
from tests.processes import http, wait_until

SECRET = b"salary=1234567890-in-confidence"


@asynccontextmanager
async def relaying(target, meddle=lambda data, _: data, ends_tls=False):
    """Yields its address. `meddle` gets each chunk, and whether that is from the caller."""

    async def pass_on(reader, writer, is_from_caller):
        with closing(writer), suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(meddle(data, is_from_caller))

    async def serve(near_reader, near_writer):
        with closing(near_writer), suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection(
                *split_address(target), ssl=calling_context() if ends_tls else None
            )
            await asyncio.gather(
                pass_on(near_reader, far_writer, True), pass_on(far_reader, near_writer, False)
            )

    context = CERTIFICATE.context if ends_tls else None
    with closing(await asyncio.start_server(serve, "127.0.0.1", 0, ssl=context)) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"


@asynccontextmanager
async def pair(**relay_options):
    async with (
        running(1, {0: NOWHERE}) as answerer,
        relaying(answerer.address, **relay_options) as relay,
        running(0, {1: relay}) as caller,
    ):
        yield caller, answerer


async def link_up(caller, answerer):
    assert await caller.events.get() == PeerConnected(1)
    assert await answerer.events.get() == PeerConnected(0)


async def until_logged(caplog, text):
    while text not in caplog.text:
        await asyncio.sleep(0.01)


def recording(seen):
    def record(data, is_from_caller):
        seen[is_from_caller] += data
        return data

    return record


async def test_a_relay_between_real_nodes_sees_no_transaction(homes):
    seen = [b"", b""]
    homes.create(2)
    async with relaying(homes[1].config().listen, recording(seen)) as relay:
        config = homes[0].config()
        config.peers["node1"] = relay
        homes[0].write_config(config)
        homes.start(0, 1)
        # The second answers, and WebSockets mask only what a caller sends.
        url = f"{homes.urls[1]}/tx?wait=commit"
        await asyncio.to_thread(wait_until, lambda: http(url, SECRET * 100)[0] == 200, "a commit")
    assert len(seen[False]) > len(SECRET * 100)
    for plain in (SECRET, b"HTTP/1.1", homes[0].genesis().hash, homes[1].key().public):
        assert plain not in seen[False] + seen[True]


async def test_a_relay_that_ends_tls_and_passes_the_handshake_on_is_refused(caplog):
    async with pair(ends_tls=True) as (caller, answerer):
        await until_logged(caplog, "it cannot prove that it is node0; a proxy")
        await until_logged(caplog, "no link with node1: it refuses this node")
        assert caller.events.empty()
        assert answerer.events.empty()


async def test_that_relay_would_read_everything_if_no_certificate_were_signed(monkeypatch):
    monkeypatch.setattr(Tunnel, "certificate", b"")
    seen = [b"", b""]
    async with pair(ends_tls=True, meddle=recording(seen)) as (caller, answerer):
        await link_up(caller, answerer)
        answerer.links[0].send(SECRET, bulk=True)
        assert await caller.events.get() == FrameReceived(1, SECRET)
    assert SECRET in seen[False]


async def test_a_caller_refuses_a_proof_that_covers_another_certificate(caplog):
    async with answering() as (address, calls), running(0, {1: address}) as caller:
        _, link = await calls.get()
        handshake = Handshake(FORGE.genesis.hash, FORGE.keys[1], bytes(32), b"its", is_caller=False)
        await link.send_bytes(handshake.hello)
        await link.send_bytes(handshake.proof(await link.receive_bytes()))
        await until_logged(caplog, "it cannot prove its key")
        assert caller.events.empty()


@pytest.mark.parametrize("from_caller", [True, False])
@pytest.mark.parametrize(
    "alter",
    [
        lambda data: data[:20] + bytes([data[20] ^ 1]) + data[21:],
        lambda data: data[:5] + data[5:][::-1],
        lambda data: b"\x17\x03\x03\x00\x20" + bytes(32) + data,
    ],
    ids=["a bit", "the order", "an insertion"],
)
async def test_altered_bytes_cost_the_link_and_nothing_else(alter, from_caller, caplog):
    caplog.set_level("INFO")
    alterations = []

    def meddle(data, is_from_caller):
        is_due = alterations and is_from_caller == from_caller and len(data) > len(SECRET)
        return alterations.pop()(data) if is_due else data

    async with (
        running(2, {1: NOWHERE}) as bystander,
        running(1, {0: NOWHERE, 2: bystander.address}) as answerer,
        relaying(answerer.address, meddle) as relay,
        running(0, {1: relay}) as caller,
    ):
        assert await caller.events.get() == await bystander.events.get() == PeerConnected(1)
        assert {(await answerer.events.get()).peer for _ in range(2)} == {0, 2}
        sender, receiver, number = (caller, answerer, 0) if from_caller else (answerer, caller, 1)
        alterations.append(alter)
        sender.links[1 - number].send(SECRET, bulk=False)
        assert await receiver.events.get() == PeerDisconnected(number)
        assert await sender.events.get() == PeerDisconnected(1 - number)
        assert f"lost the link to node{number}: TLS failed" in caplog.text

        await link_up(caller, answerer)
        sender.links[1 - number].send(SECRET, bulk=False)
        assert await receiver.events.get() == FrameReceived(number, SECRET)
        assert bystander.events.empty()


async def test_no_older_tls_is_taken(caplog):
    older = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    older.check_hostname, older.verify_mode = False, ssl.CERT_NONE
    older.maximum_version = ssl.TLSVersion.TLSv1_2
    async with running(1, {0: NOWHERE}) as node:
        with pytest.raises((ssl.SSLError, ConnectionError)):
            await asyncio.open_connection(*split_address(node.address), ssl=older)
    assert "TLS failed (unsupported protocol)" in caplog.text


async def test_a_call_in_plain_text_gets_the_version_and_no_link(caplog):
    async with running(1, {0: NOWHERE}) as node, aiohttp.ClientSession() as session:
        link = await session.ws_connect(f"http://{node.address}/peer")
        assert await link.receive_bytes() == b"\x91\x02"
        assert "without TLS, as an older release does; upgrade Amends there" in caplog.text
        assert node.events.empty()


async def test_an_answer_in_plain_text_is_named_and_not_dialled_in_plain_text(caplog):
    first_bytes = asyncio.Queue()

    async def answer(reader, writer):
        with closing(writer):
            first_bytes.put_nowait((await reader.read(4096))[:2])
            writer.write(b"HTTP/1.0 400 Bad Request\r\n\r\n")

    with closing(await asyncio.start_server(answer, "127.0.0.1", 0)) as server:
        async with running(0, {1: f"127.0.0.1:{server.sockets[0].getsockname()[1]}"}):
            assert [await first_bytes.get() for _ in range(3)] == [b"\x16\x03"] * 3
    assert "no link with node1: it answers without TLS, as an older release does" in caplog.text
