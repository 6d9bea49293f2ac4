"""Reads no more than a handshake's worth from a connection that has yet to prove a key.

aiohttp has one limit on a frame for the whole life of a connection, so this sits below it.
"""

import asyncio
from typing import cast

from consensus.limits import KIB

MAX_HANDSHAKE_BYTES = 8 * KIB  # the HTTP head, a hello and a proof take under 1 KiB


class Stranger(asyncio.BufferedProtocol):
    """The rest stays in the kernel. It is no offence: a peer's frames follow its proof at once."""

    def __init__(self, protocol: asyncio.Protocol) -> None:
        self._protocol = protocol
        self._left_bytes = MAX_HANDSHAKE_BYTES
        self._buffer = memoryview(bytearray(MAX_HANDSHAKE_BYTES))
        self.transport: asyncio.Transport

    @classmethod
    def intercept(cls, transport: asyncio.Transport) -> "Stranger":
        stranger = cls(cast(asyncio.Protocol, transport.get_protocol()))
        stranger.transport = transport
        transport.set_protocol(stranger)
        return stranger

    def trust(self) -> None:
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
        self._protocol.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._protocol.connection_lost(exc)

    def eof_received(self) -> bool | None:
        return self._protocol.eof_received()

    def pause_writing(self) -> None:
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._protocol.resume_writing()
