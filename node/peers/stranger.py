"""Gives a connection that has yet to prove a key no more than a handshake's bytes and time.

aiohttp has one limit on a frame for the whole life of a connection, so this sits below it,
and below TLS.
"""

import asyncio
from typing import cast

from consensus.limits import KIB

MAX_HANDSHAKE_BYTES = 8 * KIB  # TLS, the HTTP head, a hello and a proof take under 3 KiB


class Stranger(asyncio.BufferedProtocol):
    """The rest stays in the kernel. It is no offence: a peer's frames follow its proof at once."""

    def __init__(self, protocol: asyncio.Protocol, seconds: float) -> None:
        self._protocol = protocol
        self._seconds = seconds
        self._deadline: asyncio.TimerHandle
        self._left_bytes = MAX_HANDSHAKE_BYTES
        self._buffer = memoryview(bytearray(MAX_HANDSHAKE_BYTES))
        self.transport: asyncio.Transport

    def trust(self) -> None:
        self._deadline.cancel()
        if not self.transport.is_closing():
            self.transport.set_protocol(self._protocol)
            if self._left_bytes <= 0:
                self.transport.resume_reading()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[: max(self._left_bytes, 1)]  # an empty one is an error

    def buffer_updated(self, nbytes: int) -> None:
        self._left_bytes -= nbytes
        self._protocol.data_received(bytes(self._buffer[:nbytes]))
        if self._left_bytes <= 0:
            self.transport.pause_reading()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._deadline = asyncio.get_running_loop().call_later(self._seconds, self.transport.abort)
        self._protocol.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._protocol.connection_lost(exc)

    def pause_writing(self) -> None:
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._protocol.resume_writing()
