"""Dials and answers the peers that the directory names, as it changes."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from consensus.chain.roster import Roster
from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.events import Event
from node.gate import Gate
from node.home import Config
from node.logs import log
from node.peers.certificate import Certificate
from node.peers.dialler import Dialler
from node.peers.directory import Directory
from node.peers.greeting import Greeter
from node.peers.link import SOCKET_OPTIONS, hang_up
from node.peers.switchboard import Switchboard
from node.peers.tunnel import Tunnel
from node.serving import serving_behind

HANDSHAKE_SECONDS = 5
HEARTBEAT_SECONDS = 4  # a link is dropped after this much silence, and half as much again
MAX_STRANGERS = 64
_LONGEST_PATIENCE_SECONDS = 15
_REDIAL_SECONDS = (0.05, 0.5)
_COMPLAINT_SECONDS = 10

# It would copy a stranger's headers into the log.
logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)


class Network:
    def __init__(
        self, directory: Directory, key: PrivateKey, dispatch: Callable[[Event], object]
    ) -> None:
        self._directory = directory
        self._greeter = Greeter(directory, key)
        self._switchboard = Switchboard(directory, key.public, dispatch)
        self.links = self._switchboard.links
        # Long timeouts are a sign of slow links, on which a dial or a ping takes longer too.
        propose_seconds = directory.genesis.timing.propose_timeout_ms / 1000
        slow_seconds = min(3 * propose_seconds, _LONGEST_PATIENCE_SECONDS)
        self._handshake_seconds = max(HANDSHAKE_SECONDS, slow_seconds)
        self._socket_options = {**SOCKET_OPTIONS, "heartbeat": max(HEARTBEAT_SECONDS, slow_seconds)}
        self._certificate = Certificate()
        self._gate = Gate(0, wrap=self._wrap)
        self._strangers = 0
        self._is_linking = False
        self._dialling: dict[tuple[bytes, str], asyncio.Task[None]] = {}
        self._complained_at: dict[tuple[str, bool], float] = {}

    @asynccontextmanager
    async def linking(self, listen: str, strangers: int = MAX_STRANGERS) -> AsyncIterator[None]:
        app = web.Application()
        app.router.add_get("/peer", self._accept)
        async with serving_behind(self._gate, app, listen):
            self._strangers, self._is_linking = strangers, True
            self._follow_directory()
            try:
                yield
            finally:
                self._is_linking = False
                for link in self.links.values():
                    link.close("this node is stopping")
                for task in self._dialling.values():
                    task.cancel()
                await asyncio.gather(*self._dialling.values(), return_exceptions=True)

    def on_commit(self, roster: Roster, height: int) -> None:
        self._switchboard.on_commit()
        if self._directory.follow(roster, height):
            asyncio.get_running_loop().call_soon(self._follow_directory)

    def adopt(self, config: Config) -> None:
        self._directory.adopt(config)
        self._follow_directory()

    def _follow_directory(self) -> None:
        if not self._is_linking:
            return
        peers = self._directory.peers
        self._switchboard.follow_directory()
        self._gate.places = self._strangers + sum(peer.may_call for peer in peers.values())
        wanted = {(key, peer.address): peer.name for key, peer in peers.items() if peer.address}
        for call in self._dialling.keys() - wanted.keys():
            self._dialling.pop(call).cancel()
        for call, name in wanted.items():
            if call not in self._dialling:
                self._dialling[call] = asyncio.create_task(self._keep_dialling(name, *call))

    async def _keep_dialling(self, name: str, key: bytes, address: str) -> None:
        dialler = Dialler(address, self._socket_options)
        pause, longest_pause = _REDIAL_SECONDS
        while True:
            began = time.monotonic()
            await self._switchboard.until_unlinked(key)
            try:
                async with dialler.dial(self._handshake_seconds) as (websocket, tunnel):
                    async with asyncio.timeout(self._handshake_seconds):
                        await self._greeter.call(websocket, tunnel.certificate, key)
                    tunnel.stranger.trust()
                    await self._switchboard.carry(key, websocket, tunnel, is_caller=True)
            except Exception as error:  # no answer, however odd, may end the dialling
                self._complain(name, error)
            if time.monotonic() - began > self._handshake_seconds:
                pause = _REDIAL_SECONDS[0]
            await asyncio.sleep(pause)
            pause = min(2 * pause, longest_pause)

    def _wrap(self, handler: asyncio.Protocol) -> asyncio.BaseProtocol:
        def complain(flaw: str) -> None:
            self._complain("a caller", Rejected(flaw))

        return Tunnel(handler, self._certificate, 2 * self._handshake_seconds, complain).stranger

    async def _accept(self, request: web.Request) -> web.StreamResponse:
        if not isinstance(tunnel := request.transport, Tunnel):  # it has left already
            raise web.HTTPBadRequest
        websocket = web.WebSocketResponse(**self._socket_options)
        try:
            await websocket.prepare(request)
        except ValueError:  # from headers that are not ASCII
            raise web.HTTPBadRequest from None
        try:
            async with asyncio.timeout(self._handshake_seconds):
                key = await self._greeter.answer(websocket, tunnel.certificate)
            tunnel.stranger.trust()
            with self._gate.busy(request.protocol):
                await self._switchboard.carry(key, websocket, tunnel, is_caller=False)
        except (OSError, Rejected) as error:
            self._complain("a caller", error)
        finally:
            await hang_up(websocket, tunnel)
        return websocket

    def _complain(self, who: str, error: Exception) -> None:
        """Now and then only, since a failing link is retried twice a second."""
        subject, now = (who, isinstance(error, Rejected)), time.monotonic()
        if now - self._complained_at.get(subject, -_COMPLAINT_SECONDS) >= _COMPLAINT_SECONDS:
            self._complained_at[subject] = now
            unworded = "it timed out" if isinstance(error, TimeoutError) else repr(error)
            log.warning("no link with %s: %s", who, str(error) or unworded)
