"""Makes and keeps the links. Of each pair, the validator that comes first in genesis dials."""

import asyncio
import logging
import secrets
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import aiohttp
from aiohttp import web

from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.events import Event, FrameReceived, PeerConnected, PeerDisconnected
from consensus.genesis import Genesis
from consensus.gossip.handshake import CHALLENGE_BYTES, Handshake
from consensus.limits import MAX_FRAME_BYTES
from node.logs import log
from node.peers.link import CLOSED, Link, WebSocket
from node.serving import serving_requests

HANDSHAKE_SECONDS = 5
HEARTBEAT_SECONDS = 4  # a link is dropped after this much silence and half as much again
MAX_HANDSHAKES = 32
MAX_STRANGERS = 64
_REDIAL_SECONDS = (0.05, 0.5)
_COMPLAINT_SECONDS = 10
_REFUSED_BYTES = MAX_FRAME_BYTES + 1  # aiohttp's limit is the least size that it refuses

# It would copy a stranger's headers into the log.
logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)


class Network:
    def __init__(
        self,
        genesis: Genesis,
        index: int,
        key: PrivateKey,
        addresses: dict[int, str],
        dispatch: Callable[[Event], object],
    ) -> None:
        self._genesis = genesis
        self._index = index
        self._key = key
        self._addresses = addresses
        self._dispatch = dispatch
        self.links: dict[int, Link] = {}
        self._handshakes: dict[web.WebSocketResponse, None] = {}  # oldest first
        self._complained_at: dict[tuple[int | None, bool], float] = {}

    @asynccontextmanager
    async def linking(self, listen: str, strangers: int = MAX_STRANGERS) -> AsyncIterator[None]:
        app = web.Application()
        app.router.add_get("/peer", self._accept)
        callers = sum(peer < self._index for peer in self._addresses)
        # Without the cache, a peer whose address has changed is found again.
        connector = aiohttp.TCPConnector(use_dns_cache=False, limit=0)
        async with (
            serving_requests(app, listen, callers + strangers),
            aiohttp.ClientSession(connector=connector, middlewares=[_refuse_redirects]) as session,
        ):
            dialled = [peer for peer in self._addresses if peer > self._index]
            tasks = [asyncio.create_task(self._keep_dialling(session, peer)) for peer in dialled]
            try:
                yield
            finally:
                for link in self.links.values():
                    link.close("this node is stopping")
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    async def _keep_dialling(self, session: aiohttp.ClientSession, peer: int) -> None:
        pause, longest_pause = _REDIAL_SECONDS
        while True:
            began = time.monotonic()
            try:
                await self._dial(session, peer)
            except (aiohttp.ClientError, OSError, UnicodeError, Rejected) as error:
                self._complain(peer, error)
            if time.monotonic() - began > HANDSHAKE_SECONDS:
                pause = _REDIAL_SECONDS[0]
            await asyncio.sleep(pause)
            pause = min(2 * pause, longest_pause)

    async def _dial(self, session: aiohttp.ClientSession, peer: int) -> None:
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            websocket = await session.ws_connect(
                f"http://{self._addresses[peer]}/peer",
                autoping=False,
                heartbeat=HEARTBEAT_SECONDS,
                max_msg_size=_REFUSED_BYTES,
            )
        try:
            if (answered := await self._shake_hands(websocket)) != peer:
                raise Rejected(f"{self._genesis.names[answered]} answers there; mend config.toml")
            await self._carry(peer, websocket)
        finally:
            await _hang_up(websocket)

    async def _accept(self, request: web.Request) -> web.StreamResponse:
        websocket = web.WebSocketResponse(
            autoping=False, heartbeat=HEARTBEAT_SECONDS, max_msg_size=_REFUSED_BYTES, compress=False
        )
        try:
            await websocket.prepare(request)
        except ValueError:  # from headers that are not ASCII
            raise web.HTTPBadRequest from None
        # The oldest handshake makes way, so that idle strangers cannot lock a validator out.
        if len(self._handshakes) >= MAX_HANDSHAKES:
            _cut(oldest := next(iter(self._handshakes)))
            del self._handshakes[oldest]
        self._handshakes[websocket] = None
        try:
            try:
                peer = await self._shake_hands(websocket)
            finally:
                self._handshakes.pop(websocket, None)
            if peer not in self._addresses:
                raise Rejected(f"{self._genesis.names[peer]} is not among the peers in config.toml")
            await self._carry(peer, websocket)
        except (OSError, Rejected) as error:
            self._complain(None, error)
        finally:
            await _hang_up(websocket)
        return websocket

    async def _shake_hands(self, websocket: WebSocket) -> int:
        challenge = secrets.token_bytes(CHALLENGE_BYTES)
        handshake = Handshake(self._genesis, self._index, self._key, challenge)
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            await websocket.send_bytes(handshake.hello)
            hello = await _receive_bytes(websocket)
            peer = handshake.claimed_peer(hello)
            await websocket.send_bytes(handshake.proof(hello))
            handshake.check_proof(hello, await _receive_bytes(websocket))
        return peer

    async def _carry(self, peer: int, websocket: WebSocket) -> None:
        if earlier := self.links.get(peer):
            earlier.close("it connected again")
        name = self._genesis.names[peer]
        self.links[peer] = link = Link(websocket)
        log.info("linked to %s", name)
        self._dispatch(PeerConnected(peer))

        def on_frame(data: bytes) -> None:
            self._dispatch(FrameReceived(peer, data))

        reason = CLOSED
        try:
            reason = await link.run(on_frame)
        finally:
            log.info("lost the link to %s: %s", name, reason)
            if self.links.get(peer) is link:
                del self.links[peer]
                self._dispatch(PeerDisconnected(peer))

    def _complain(self, peer: int | None, error: Exception) -> None:
        """Now and then only, since a failing link is retried twice a second."""
        subject, now = (peer, isinstance(error, Rejected)), time.monotonic()
        if now - self._complained_at.get(subject, -_COMPLAINT_SECONDS) >= _COMPLAINT_SECONDS:
            self._complained_at[subject] = now
            who = "a caller" if peer is None else self._genesis.names[peer]
            log.warning("no link with %s: %s", who, str(error) or "it timed out")


async def _refuse_redirects(
    request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """A faulty peer must not be able to point this node at another address."""
    response = await handler(request)
    if response.status != 101:
        response.close()
        raise ConnectionError(f"it answers with HTTP {response.status}, so that is no peer port")
    return response


async def _receive_bytes(websocket: WebSocket) -> bytes:
    message = await websocket.receive()
    if message.type is not aiohttp.WSMsgType.BINARY:
        raise ConnectionError("it left during the handshake")
    return bytes(message.data)


async def _hang_up(websocket: WebSocket) -> None:
    _cut(websocket)
    with suppress(OSError):
        async with asyncio.timeout(1):
            await websocket.close()


def _cut(websocket: WebSocket) -> None:
    """A polite close waits for the peer, which may be the very one that has stopped reading."""
    with suppress(OSError, ValueError):
        handle = websocket.get_extra_info("socket")
        if handle is not None and handle.fileno() >= 0:
            with socket.fromfd(handle.fileno(), handle.family, handle.type) as duplicate:
                duplicate.shutdown(socket.SHUT_RDWR)
