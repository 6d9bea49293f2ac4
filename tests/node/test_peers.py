"""A real node, node1 of four, and the test as node0 or as a stranger."""

import asyncio
import socket
from contextlib import asynccontextmanager, suppress

import aiohttp
import pytest
from aiohttp import web
from msgspec.structs import replace

from consensus.chain.messages import NIL, PREVOTE, Vote
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.events import PeerConnected
from consensus.gossip.frames import FetchFrame, VotesFrame
from consensus.gossip.handshake import Handshake
from consensus.limits import MAX_FRAME_BYTES, MIB
from node.home import split_address
from node.peers.budget import Budget
from node.peers.link import MAX_QUEUED_BYTES, Link
from tests.chains import Forge
from tests.node.links import CERTIFICATE, certificate_seen, free_address, network
from tests.processes import PATIENCE_SECONDS, get, http, wait_for_blocks, wait_until


async def soon(function, *arguments):
    return await asyncio.to_thread(function, *arguments)


def start(homes, *indices):
    homes.create(4).start(*indices)
    wait_until(lambda: http(f"{homes.urls[1]}/status")[0], "the node")


@asynccontextmanager
async def calling(homes, proof=None, key=None, genesis=None):
    """Yields the socket and the proof sent on it."""
    genesis, key = genesis or homes[0].genesis(), key or homes[0].key()
    async with asyncio.timeout(PATIENCE_SECONDS), aiohttp.ClientSession() as session:
        while True:
            with suppress(aiohttp.ClientConnectorError):
                link = await session.ws_connect(
                    f"https://{homes[1].config().listen}/peer", ssl=False
                )
                break
            await asyncio.sleep(0.05)
        handshake = Handshake(genesis.hash, key, b"c" * 32, certificate_seen(link), is_caller=True)
        hello = await link.receive_bytes()
        proof = proof or handshake.proof(hello)
        with suppress(ConnectionError):
            await link.send_bytes(handshake.hello)
            await link.send_bytes(proof)
        yield link, proof


async def frames_until_closed(link):
    return [each.data async for each in link if each.type is aiohttp.WSMsgType.BINARY]


async def test_an_unknown_key_a_replay_and_another_genesis_get_nowhere(homes):
    start(homes, 1)
    other = replace(homes[0].genesis(), time_ms=1)
    async with calling(homes, genesis=other) as (link, _):
        assert await frames_until_closed(link) == []
    hashes = f"genesis is {other.hash.hex()} and this node's is {homes[0].genesis().hash.hex()}"
    await soon(wait_until, lambda: hashes in homes.output(1), "both hashes in the log")

    async with calling(homes) as (link, recorded):
        await link.receive_bytes(), await link.receive_bytes()  # its proof, then its status
    for attempt in ({"proof": recorded}, {"key": PrivateKey(bytes(32))}):
        async with calling(homes, **attempt) as (link, _):
            assert await frames_until_closed(link) == []
    assert homes.output(1).count("linked to node0") == 1


async def test_a_bad_frame_costs_its_sender_the_link_and_the_node_nothing(homes):
    start(homes, 1, 2, 3)
    frames = [
        b"\xc1",
        b"\x92\x03\xcc\x01",
        b"\x92\x05" + b"\x91" * 100_000,
        bytes(MAX_FRAME_BYTES + 1),
        "text",
    ]
    for frame in [*frames, None]:
        async with calling(homes) as (link, _):
            if frame is None:  # badly signed votes for the next heights, checked on reaching one
                height = get(f"{homes.urls[1]}/status")["height"]
                votes = [Vote(PREVOTE, height + 2 * step, 0, NIL, 0) for step in range(1, 30)]
            with suppress(ConnectionError):
                for each in [frame] if frame else [encode(VotesFrame((vote,))) for vote in votes]:
                    await (link.send_str if isinstance(each, str) else link.send_bytes)(each)
            await frames_until_closed(link)
    await soon(wait_for_blocks, homes.urls[1:])
    log = homes.output(1)
    assert (log.count("linked to node0"), log.count("lost the link to node0")) == (6, 6)
    assert "Traceback" not in log


async def test_a_peer_that_stops_reading_holds_up_nobody_and_is_dropped_once_silent(homes):
    start(homes, 1, 2, 3)
    url = homes.urls[1]
    for key in range(8):
        await soon(http, f"{url}/tx?wait=commit", (b"%d=" % key).ljust(60_000))

    def has_dropped_frames():
        return 'direction="dropped",kind="blocks"' in get(f"{url}/metrics")

    async with calling(homes) as (link, _):
        while not await soon(has_dropped_frames):
            for _ in range(10):
                await link.send_bytes(encode(FetchFrame(0)))
        await soon(wait_for_blocks, homes.urls[1:], 5)
        await soon(wait_until, lambda: "node0" not in get(f"{url}/status")["peers"], "the drop")


async def test_votes_overtake_transactions_and_a_full_queue_refuses():
    class Recorder:
        def __init__(self):
            self.sent = []

        async def receive(self):
            await asyncio.Future()

        async def send_bytes(self, frame):
            self.sent.append(frame[:1])
            if len(self.sent) == 8:
                link.close("done")

    recorder = Recorder()
    link = Link(recorder)
    accepted = [link.send(b"t" * MIB, bulk=True) for _ in range(20)]
    assert link.send(b"v", bulk=False)
    await link.run(print, Budget(1, 1))
    assert sum(accepted) == MAX_QUEUED_BYTES // MIB - 1
    assert recorder.sent == [b"v"] + [b"t"] * 7


async def test_a_name_that_does_not_resolve_yet_or_moves_is_resolved_afresh(monkeypatch):
    forge, events, lookups = Forge(nodes=2), asyncio.Queue(), asyncio.Queue()
    port, current = split_address(free_address("127.0.0.1"))[1], None

    loop, look_up = asyncio.get_running_loop(), socket.getaddrinfo

    def resolve(host, *arguments, **options):
        if host == "peer.invalid":
            loop.call_soon_threadsafe(lookups.put_nowait, host)
            if (host := current) is None:
                raise socket.gaierror("no such name")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    dialler = network(forge.genesis, forge.keys[0], {1: f"peer.invalid:{port}"}, events.put_nowait)
    async with asyncio.timeout(PATIENCE_SECONDS), dialler.linking(free_address("127.0.0.1")):
        assert [await lookups.get(), await lookups.get()] == ["peer.invalid"] * 2
        for current in ("127.0.0.2", "127.0.0.3"):
            async with network(forge.genesis, forge.keys[1], {0: "unused:1"}, print).linking(
                f"{current}:{port}"
            ):
                assert await events.get() == PeerConnected(1)
            await events.get()


async def test_a_redirect_is_not_followed():
    visits = asyncio.Queue()

    async def redirect(request):
        visits.put_nowait(request.path)
        raise web.HTTPFound("/elsewhere")

    runner = web.ServerRunner(web.Server(redirect))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=CERTIFICATE.context).start()
    forge = Forge(nodes=2)
    dialler = network(
        forge.genesis, forge.keys[0], {1: f"127.0.0.1:{runner.addresses[0][1]}"}, print
    )
    async with asyncio.timeout(PATIENCE_SECONDS), dialler.linking(free_address("127.0.0.1")):
        assert [await visits.get(), await visits.get()] == ["/peer", "/peer"]
    await runner.cleanup()


@pytest.mark.parametrize("address", ["host", "host:0", "host:70000", ":1", "a b:1", "host:1/path"])
def test_a_wrong_address_is_refused(address):
    with pytest.raises(ValueError, match="host:port"):
        split_address(address)
