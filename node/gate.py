"""Accepts connections, and decides which of them must go when there are too many.

An event loop's own server accepts without limit, and resets newcomers once it runs out of
descriptors. Here they wait in the kernel's backlog until there is a place or an answer for them.
"""

import asyncio
import json
import socket
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import cast

from consensus.limits import MIB

IDLE_SECONDS = 20
MAX_UNREAD_BYTES = 64 * MIB
_BATCH = 4
_MAX_TURNAWAYS = 8
# Beyond its places: those being turned away, and the evicted, which take a moment to close.
EXTRA_DESCRIPTORS = _MAX_TURNAWAYS + 2 * _BATCH
_RETRY_SECONDS = 0.01

Wrapper = Callable[[asyncio.Protocol], asyncio.BaseProtocol]


class _Turnaway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        body = json.dumps({"error": "too many connections; try again in a moment"})
        cast(asyncio.Transport, transport).write(
            "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\n"
            f"Connection: close\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        # Closing before the request has arrived would reset the connection and lose the answer.
        asyncio.get_running_loop().call_later(0.25, transport.close)


@dataclass
class _Visitor:
    connection: socket.socket
    host: str
    arrived_at: float
    idle_since: float
    is_busy: bool = False
    transport: asyncio.Transport | None = None  # until the loop has taken the socket over


class Gate:
    """A connection that is not busy loses its place to a newcomer, or to the clock."""

    def __init__(
        self, places: int, grace_seconds: float = 0, wrap: Wrapper = lambda handler: handler
    ) -> None:
        """For `grace_seconds` after it arrives, a connection keeps its place whoever waits."""
        self.places = places
        self._grace_seconds = grace_seconds
        self._wrap = wrap
        self._visitors: dict[asyncio.Protocol, _Visitor] = {}
        self._turnaways: list[socket.socket] = []

    @contextmanager
    def busy(self, handler: asyncio.Protocol) -> Iterator[None]:
        if visitor := self._visitors.get(handler):
            visitor.is_busy = True
        try:
            yield
        finally:
            if visitor:
                visitor.is_busy, visitor.idle_since = False, time.monotonic()

    async def admit_from(
        self, listener: socket.socket, new_handler: Callable[[], asyncio.Protocol]
    ) -> None:
        listener.setblocking(False)
        while True:
            await _readable(listener)
            arrivals: list[Awaitable[object]] = []
            with suppress(OSError):  # nobody else waits, or the caller has left already
                while len(arrivals) < _BATCH and (arrival := self._accept(listener, new_handler)):
                    arrivals.append(arrival)
            if arrivals:
                await asyncio.gather(*arrivals)
            else:
                await asyncio.sleep(_RETRY_SECONDS)

    async def evict_idle(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._forget_closed()
            overdue = time.monotonic() - IDLE_SECONDS
            for handler, visitor in self._idle().items():
                if visitor.idle_since < overdue:
                    self._evict(handler)

    def evict_slow_readers(self) -> None:
        """Keeps the answers that wait to be read, all together, within their limit."""
        unread_bytes = 0
        for handler, visitor in sorted(self._idle().items(), key=lambda each: -each[1].idle_since):
            if visitor.transport and visitor.connection.fileno() >= 0:
                unread_bytes += (size_bytes := visitor.transport.get_write_buffer_size())
                if size_bytes and unread_bytes > MAX_UNREAD_BYTES:
                    self._evict(handler)

    def _accept(
        self, listener: socket.socket, new_handler: Callable[[], asyncio.Protocol]
    ) -> Awaitable[object] | None:
        """Returns what remains to be done for the newcomer, or None if it must wait."""
        leaver = None
        if len(self._visitors) >= self.places:
            self._forget_closed()
        if len(self._visitors) >= self.places:
            if (leaver := self._next_to_leave()) is None:
                if len(self._turnaways) >= _MAX_TURNAWAYS:
                    return None
                self._turnaways.append(connection := listener.accept()[0])
                return _take_over(connection, _Turnaway())
            visitor = self._visitors[leaver]
            if not visitor.transport or time.monotonic() - visitor.arrived_at < self._grace_seconds:
                return None
        connection, (host, *_) = listener.accept()
        if leaver is not None:
            self._evict(leaver)
        handler, now = new_handler(), time.monotonic()
        self._visitors[handler] = visitor = _Visitor(connection, host, now, now)
        return self._seat(visitor, handler)

    async def _seat(self, visitor: _Visitor, handler: asyncio.Protocol) -> None:
        visitor.transport = await _take_over(visitor.connection, self._wrap(handler))

    def _next_to_leave(self) -> asyncio.Protocol | None:
        """The longest idle of the host that has most, so that a flood displaces only itself."""
        idle = self._idle()
        crowds = Counter(visitor.host for visitor in idle.values())
        return min(
            idle, key=lambda each: (-crowds[idle[each].host], idle[each].idle_since), default=None
        )

    def _idle(self) -> dict[asyncio.Protocol, _Visitor]:
        return {handler: each for handler, each in self._visitors.items() if not each.is_busy}

    def _forget_closed(self) -> None:
        # Only the socket tells: one that its handler has closed stays open for a slow reader.
        for handler, visitor in list(self._visitors.items()):
            if visitor.connection.fileno() < 0:
                del self._visitors[handler]
        self._turnaways = [each for each in self._turnaways if each.fileno() >= 0]

    def _evict(self, handler: asyncio.Protocol) -> None:
        if transport := self._visitors.pop(handler).transport:
            transport.abort()


async def _take_over(
    connection: socket.socket, protocol: asyncio.BaseProtocol
) -> asyncio.Transport | None:
    loop = asyncio.get_running_loop()
    try:
        return (await loop.connect_accepted_socket(lambda: protocol, connection))[0]
    except Exception:  # one connection must not end the accepting of others
        connection.close()
        return None


async def _readable(listener: socket.socket) -> None:
    loop, is_readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener.fileno(), is_readable.set)
    try:
        await is_readable.wait()
    finally:
        loop.remove_reader(listener.fileno())
