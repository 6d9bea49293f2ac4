"""An aiohttp server with limits on its connections."""

import asyncio
import errno
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from aiohttp import web

from consensus.errors import InputError
from consensus.limits import KIB
from node.descriptors import FEWEST_PLACES, free_places
from node.gate import Gate
from node.home import split_address

_BACKLOG = 512
_LARGE_ANSWER_BYTES = 64 * KIB
_FIRST_REQUEST_SECONDS = 0.1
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


@asynccontextmanager
async def serving(app: web.Application, address: str, max_connections: int) -> AsyncIterator[None]:
    """Takes at most half of the free descriptors, since the process has other work too."""
    places = min(max_connections, max(free_places(servers=1) // 2, FEWEST_PLACES))
    async with serving_requests(app, address, places):
        yield


def serving_requests(
    app: web.Application, address: str, places: int
) -> AbstractAsyncContextManager[None]:
    """A connection keeps its place while a request of its own is being handled."""
    gate = Gate(places, _FIRST_REQUEST_SECONDS)

    @web.middleware
    async def keep_place(request: web.Request, handler: Handler) -> web.StreamResponse:
        with gate.busy(request.protocol):
            response = await handler(request)
            if (response.content_length or 0) > _LARGE_ANSWER_BYTES:
                gate.evict_slow_readers()
            return response

    app.middlewares.insert(0, keep_place)
    return serving_behind(gate, app, address)


@asynccontextmanager
async def serving_behind(gate: Gate, app: web.Application, address: str) -> AsyncIterator[None]:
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
    tasks = [
        asyncio.create_task(gate.admit_from(listener, handlers)),
        asyncio.create_task(gate.evict_idle()),
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        listener.close()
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
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "that name does not resolve"
        fix = _LISTENING_FIXES.get(number, "choose another address")
        raise InputError(f"cannot listen on port {port} of {host}: {cause}; {fix}") from None
