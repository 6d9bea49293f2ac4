"""An aiohttp server with limits on its connections."""

import asyncio
import errno
import json
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import cast

from aiohttp import web

from consensus.errors import InputError
from node.home import split_address

IDLE_SECONDS = 20
_SHUTDOWN_SECONDS = 0.2
_LISTENING_FIXES = {
    errno.EADDRINUSE: "free it, or choose another",
    errno.EADDRNOTAVAIL: "name an address of this machine, or 0.0.0.0",
    errno.EACCES: "choose a port above 1023",
    errno.EMFILE: "raise the limit with ulimit -n",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_RawHandler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

# aiohttp logs a traceback for each malformed request. That is the client's fault, not news.
_SILENT = logging.Logger("silent", logging.CRITICAL + 1)


class _Turnaway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        body = json.dumps({"error": "too many connections; try again in a moment"})
        cast(asyncio.Transport, transport).write(
            "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\n"
            f"Connection: close\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        # Closing before the request has arrived would reset the connection and lose the answer.
        asyncio.get_running_loop().call_later(0.25, transport.close)


class _Gate:
    """A connection that is not being served loses its place to a newcomer, or to the clock."""

    def __init__(self, max_connections: int) -> None:
        self._max_connections = max_connections
        self._idle_since: dict[web.RequestHandler, float] = {}  # oldest first
        self._busy = 0

    def admit(self, server: web.Server) -> asyncio.BaseProtocol:
        if len(self._idle_since) + self._busy >= self._max_connections:
            self._forget_closed()
        if len(self._idle_since) + self._busy >= self._max_connections:
            if not self._idle_since:
                return _Turnaway()
            self._evict(next(iter(self._idle_since)))
        connection = server()
        self._idle_since[connection] = asyncio.get_running_loop().time()
        return connection

    @web.middleware
    async def track(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._idle_since.pop(request.protocol, None)
        self._busy += 1
        try:
            return await handler(request)
        finally:
            self._busy -= 1
            self._idle_since[request.protocol] = asyncio.get_running_loop().time()

    async def evict_idle(self) -> None:
        while True:
            await asyncio.sleep(1)
            overdue = asyncio.get_running_loop().time() - IDLE_SECONDS
            for connection in [each for each, since in self._idle_since.items() if since < overdue]:
                self._evict(connection)

    def _forget_closed(self) -> None:
        # One that was admitted a moment ago has no transport yet either.
        just_now = asyncio.get_running_loop().time() - 0.05
        for connection, since in list(self._idle_since.items()):
            if connection.transport is None and since < just_now:
                del self._idle_since[connection]

    def _evict(self, connection: web.RequestHandler) -> None:
        del self._idle_since[connection]
        if connection.transport is not None:
            connection.transport.abort()
        else:
            asyncio.get_running_loop().call_later(0.05, connection.force_close)


@asynccontextmanager
async def serving(app: web.Application, address: str, max_connections: int) -> AsyncIterator[None]:
    gate = _Gate(max_connections)
    app.middlewares.insert(0, gate.track)
    runner = web.AppRunner(
        app,
        access_log=None,
        logger=_SILENT,
        auto_decompress=False,
        handler_cancellation=True,
        lingering_time=1,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    listener = listen(address)
    await runner.setup()
    handlers = runner.server
    assert handlers is not None
    handlers.request_handler = _without_odd_expectations(handlers.request_handler)
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: gate.admit(handlers), sock=listener, backlog=512)
    eviction = asyncio.create_task(gate.evict_idle())
    try:
        yield
    finally:
        eviction.cancel()
        server.close()
        await runner.cleanup()


def _without_odd_expectations(handler: _RawHandler) -> _RawHandler:
    """aiohttp echoes this header before any middleware runs, and fails if it is not text."""

    async def checked(request: web.BaseRequest) -> web.StreamResponse:
        if request.headers.get("Expect", "100-continue").lower() != "100-continue":
            return web.json_response({"error": "Expect may only be 100-continue"}, status=417)
        return await handler(request)

    return checked


def listen(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "that name does not resolve"
        fix = _LISTENING_FIXES.get(number, "choose another address")
        raise InputError(f"cannot listen on port {port} of {host}: {cause}; {fix}") from None
