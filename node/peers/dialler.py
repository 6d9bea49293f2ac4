"""Opens WebSockets to one address, trusting nothing that answers there."""

import asyncio
import socket
from collections.abc import AsyncIterator, Mapping
from concurrent.futures import Future
from contextlib import asynccontextmanager
from threading import Thread
from typing import Any, cast

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from aiohttp.connector import Connection

from consensus.errors import Rejected
from node.peers.link import WebSocket, hang_up
from node.peers.tunnel import Tunnel


class Dialler:
    def __init__(self, address: str, socket_options: Mapping[str, Any]) -> None:
        self._socket_options = socket_options
        self._url = f"http://{address}/peer"  # as aiohttp sees it, inside the tunnel
        self._resolver = _Resolver()

    @asynccontextmanager
    async def dial(self, seconds: float) -> AsyncIterator[tuple[WebSocket, Tunnel]]:
        """`seconds` is for each of three stages: TLS, the WebSocket, and the proofs."""
        # A session for each call, so that no answer leaves anything behind, such as a cookie.
        connector = _Connector(self._resolver, seconds)
        async with aiohttp.ClientSession(
            connector=connector, middlewares=[_require_upgrade], auto_decompress=False
        ) as session:
            async with asyncio.timeout(2 * seconds):
                websocket = await session.ws_connect(self._url, **self._socket_options)
            try:
                yield websocket, connector.tunnel
            finally:
                await hang_up(websocket, connector.tunnel)


class _Connector(aiohttp.TCPConnector):
    def __init__(self, resolver: AbstractResolver, seconds: float) -> None:
        super().__init__(resolver=resolver, use_dns_cache=False)
        self._seconds = seconds
        self.tunnel: Tunnel

    async def connect(self, *arguments: Any, **options: Any) -> Connection:
        async with asyncio.timeout(self._seconds):
            connection = await super().connect(*arguments, **options)
            try:
                await self._secure(connection.transport)
            except BaseException:
                connection.close()
                raise
        return connection

    async def _secure(self, wire: asyncio.Transport | None) -> None:
        if wire is None or wire.is_closing():
            raise ConnectionError("it closed the connection at once")
        flaws: list[str] = []
        inner = cast(asyncio.Protocol, wire.get_protocol())
        self.tunnel = tunnel = Tunnel(inner, None, 3 * self._seconds, flaws.append)
        wire.set_protocol(tunnel.stranger)
        tunnel.stranger.connection_made(wire)
        await tunnel.settled.wait()
        if flaws:
            raise Rejected(flaws[0])
        if tunnel.is_closing():
            raise ConnectionError("it closed the connection before TLS was set up")


class _Resolver(AbstractResolver):
    """Looks up in a thread of its own, one lookup at a time.

    In the loop's few threads, names that hang would keep others from being looked up, and the
    node from stopping. Nothing is cached, so a peer whose address has changed is found again.
    """

    def __init__(self) -> None:
        self._lookup: Future[list[ResolveResult]] | None = None

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        if self._lookup is None:
            self._lookup = Future()
            self._lookup.set_running_or_notify_cancel()  # so that it outlives a dial's timeout
            Thread(target=_look_up, args=(host, port, family, self._lookup), daemon=True).start()
        try:
            return await asyncio.wrap_future(self._lookup)
        finally:
            if self._lookup.done():
                self._lookup = None

    async def close(self) -> None:
        pass


def _look_up(host: str, port: int, family: int, result: Future[list[ResolveResult]]) -> None:
    try:
        found = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)
        result.set_result(
            [
                ResolveResult(
                    hostname=host,
                    host=_numeric_host(address),
                    port=port,
                    family=its_family,
                    proto=protocol,
                    flags=socket.AI_NUMERICHOST,
                )
                for its_family, _, protocol, _, address in found
            ]
        )
    except Exception as error:
        result.set_exception(error)


def _numeric_host(address: Any) -> str:
    """With its scope, which a link-local IPv6 address needs."""
    return socket.getnameinfo(address, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)[0]


async def _require_upgrade(
    request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """A faulty peer must not be able to redirect this node to another address."""
    response = await handler(request)
    if response.status != 101:
        response.close()
        raise ConnectionError(f"it answers with HTTP {response.status}, and not with a WebSocket")
    return response
