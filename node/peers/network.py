"""Makes and keeps the links. Of each pair, the validator that comes first in genesis dials."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager
from functools import partial

from aiohttp import WSMsgType, web

from consensus.chain.chain import ChainUpdate
from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.events import Event, FrameReceived, PeerConnected, PeerDisconnected
from consensus.genesis import Genesis
from consensus.gossip.handshake import CHALLENGE_BYTES, Handshake
from consensus.names import short_names
from node.gate import Gate
from node.logs import log
from node.peers.budget import Budget
from node.peers.dialler import Dialler
from node.peers.link import CLOSED, SOCKET_OPTIONS, Link, WebSocket, hang_up, why_it_ends
from node.peers.stranger import Stranger
from node.serving import serving_behind

HANDSHAKE_SECONDS = 5
HEARTBEAT_SECONDS = 4  # a link is dropped after this much silence, and half as much again
MAX_STRANGERS = 64
_LONGEST_PATIENCE_SECONDS = 15
_REDIAL_SECONDS = (0.05, 0.5)
_COMPLAINT_SECONDS = 10
_links_of_a_peer = partial(Budget, burst=10, per_second=2)
# In CPU seconds. Past the burst, which each commit renews, a link rests as long as it worked.
_work_for_a_peer = partial(Budget, burst=0.1, per_second=1)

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
        self._names = short_names(genesis.names)
        self._index = index
        self._key = key
        self._addresses = addresses
        self._dispatch = dispatch
        # Long timeouts are a sign of slow links, on which a dial or a ping takes longer too.
        slow_seconds = min(3 * genesis.timing.propose_timeout_ms / 1000, _LONGEST_PATIENCE_SECONDS)
        self._handshake_seconds = max(HANDSHAKE_SECONDS, slow_seconds)
        self._socket_options = {**SOCKET_OPTIONS, "heartbeat": max(HEARTBEAT_SECONDS, slow_seconds)}
        self._callers = {peer for peer in addresses if peer < index}
        self.links: dict[int, Link] = {}
        self._new_links = {peer: _links_of_a_peer() for peer in addresses}
        self._work = {peer: _work_for_a_peer() for peer in addresses}
        self._commits = 0
        self._complained_at: dict[tuple[int | None, bool], float] = {}

    @asynccontextmanager
    async def linking(self, listen: str, strangers: int = MAX_STRANGERS) -> AsyncIterator[None]:
        gate = Gate(len(self._callers) + strangers, wrap=Stranger)
        app = web.Application()
        app.router.add_get("/peer", partial(self._accept, gate))
        async with serving_behind(gate, app, listen):
            dialled = self._addresses.keys() - self._callers
            tasks = [asyncio.create_task(self._keep_dialling(peer)) for peer in dialled]
            try:
                yield
            finally:
                for link in self.links.values():
                    link.close("this node is stopping")
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    def on_updates(self, updates: Sequence[ChainUpdate]) -> None:
        """The budgets are there to keep blocks coming, and must not slow a busy honest relay."""
        self._commits += len(updates)
        for budget in self._work.values():
            budget.refill()

    async def _keep_dialling(self, peer: int) -> None:
        dialler = Dialler(self._addresses[peer], self._socket_options)
        pause, longest_pause = _REDIAL_SECONDS
        while True:
            began = time.monotonic()
            try:
                async with dialler.dial(self._handshake_seconds) as (websocket, stranger):
                    await self._shake_hands(websocket, expected=[peer])
                    stranger.trust()
                    await self._carry(peer, websocket)
            except Exception as error:  # no answer, however odd, may end the dialling
                self._complain(peer, error)
            if time.monotonic() - began > self._handshake_seconds:
                pause = _REDIAL_SECONDS[0]
            await asyncio.sleep(pause)
            pause = min(2 * pause, longest_pause)

    async def _accept(self, gate: Gate, request: web.Request) -> web.StreamResponse:
        stranger = request.transport and request.transport.get_protocol()
        if not isinstance(stranger, Stranger):  # it has left already
            raise web.HTTPBadRequest
        websocket = web.WebSocketResponse(**self._socket_options)
        try:
            await websocket.prepare(request)
        except ValueError:  # from headers that are not ASCII
            raise web.HTTPBadRequest from None
        try:
            peer = await self._shake_hands(websocket, expected=self._callers)
            stranger.trust()
            with gate.busy(request.protocol):
                await self._carry(peer, websocket)
        except (OSError, Rejected) as error:
            self._complain(None, error)
        finally:
            await hang_up(websocket, stranger.transport)
        return websocket

    async def _shake_hands(self, websocket: WebSocket, expected: Collection[int]) -> int:
        challenge = secrets.token_bytes(CHALLENGE_BYTES)
        handshake = Handshake(self._genesis, self._index, self._key, challenge)
        async with asyncio.timeout(self._handshake_seconds):
            await websocket.send_bytes(handshake.hello)
            hello = await _receive_bytes(websocket)
            # Before the proof. Or anyone could pass on two validators' hellos and proofs to each
            # other, and take the place of the link between them.
            if (peer := handshake.claimed_peer(hello)) not in expected:
                raise Rejected(self._why_unexpected(peer, websocket))
            await websocket.send_bytes(handshake.proof(hello))
            handshake.check_proof(hello, await _receive_bytes(websocket))
        return peer

    def _why_unexpected(self, peer: int, websocket: WebSocket) -> str:
        claim = f"it says that it is {self._names[peer]}"
        if not isinstance(websocket, web.WebSocketResponse):
            return f"{claim}; check the address in config.toml"
        if peer in self._addresses:
            return f"{claim}, which comes later in genesis and so does not call"
        return f"{claim}, which is not among the peers in config.toml"

    async def _carry(self, peer: int, websocket: WebSocket) -> None:
        name = self._names[peer]
        if self._new_links[peer].overdrawn_seconds():
            raise Rejected(f"{name} has linked too often just now")
        self._new_links[peer].spend(1)
        if earlier := self.links.get(peer):
            earlier.close("it connected again")
        self.links[peer] = link = Link(websocket)
        log.info("linked to %s", name)
        self._dispatch(PeerConnected(peer))
        reason = CLOSED
        try:
            reason = await link.run(partial(self._on_frame, peer), self._work[peer])
        finally:
            log.info("lost the link to %s: %s", name, reason)
            if self.links.get(peer) is link:
                del self.links[peer]
                self._dispatch(PeerDisconnected(peer))

    def _on_frame(self, peer: int, data: bytes) -> None:
        updates, began, cpu_before = self._commits, time.monotonic(), time.thread_time()
        self._dispatch(FrameReceived(peer, data))
        if self._commits == updates:  # a frame that brings blocks is worth what it costs
            self._work[peer].spend(time.thread_time() - cpu_before, time.monotonic() - began)

    def _complain(self, peer: int | None, error: Exception) -> None:
        """Now and then only, since a failing link is retried twice a second."""
        subject, now = (peer, isinstance(error, Rejected)), time.monotonic()
        if now - self._complained_at.get(subject, -_COMPLAINT_SECONDS) >= _COMPLAINT_SECONDS:
            self._complained_at[subject] = now
            who = "a caller" if peer is None else self._names[peer]
            unworded = "it timed out" if isinstance(error, TimeoutError) else repr(error)
            log.warning("no link with %s: %s", who, str(error) or unworded)


async def _receive_bytes(websocket: WebSocket) -> bytes:
    message = await websocket.receive()
    if message.type is not WSMsgType.BINARY:
        raise ConnectionError(f"during the handshake, {why_it_ends(message)}")
    return bytes(message.data)
