"""TLS between a connection and aiohttp: a protocol to the one, and a transport to the other.

An event loop's own TLS hides a connection until its handshake ends, and reads ahead. With this
one the gate can evict a caller at any stage, and `Stranger` counts every byte that it sends.
"""

import asyncio
import ssl
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, cast

from consensus.limits import KIB
from node.peers.certificate import Certificate, calling_context
from node.peers.plain_text import PLAIN_ANSWER, PLAIN_CALL, PlainCall
from node.peers.stranger import Stranger

_RECORD_BYTES = 16 * KIB
_SLICE_BYTES = 64 * KIB  # OpenSSL's buffers never shrink, so a large frame passes in parts


class Tunnel(asyncio.Protocol, asyncio.Transport):
    def __init__(
        self,
        inner: asyncio.Protocol,
        own: Certificate | None,
        seconds: float,
        on_flaw: Callable[[str], None],
    ) -> None:
        """Only the side that answers has a certificate. A peer has `seconds` to prove its key."""
        super().__init__()
        self.stranger = Stranger(self, seconds)  # the connection's protocol until then
        self.on_flaw = on_flaw  # told why, if TLS ends the connection
        self.settled = asyncio.Event()  # once TLS is set up, or never will be
        self._wire: asyncio.Transport
        self._inner = inner
        self._own = own
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        context = own.context if own else calling_context()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=own is not None)
        self._receive: Callable[[bytes], None] = self._receive_first

    @property
    def certificate(self) -> bytes:
        """The answering side's, as this side sees it."""
        return self._own.encoded if self._own else self._tls.getpeercert(binary_form=True) or b""

    # To the connection

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._wire = cast(asyncio.Transport, transport)
        self._inner.connection_made(self)
        self._decrypt(b"")  # a caller speaks first

    def data_received(self, data: bytes) -> None:
        self._receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self.settled.set()
        self._inner.connection_lost(exc)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

    # To aiohttp

    def write(self, data: bytes | bytearray | memoryview) -> None:
        for part in _slices(data):
            if not self._wire.is_closing():
                self._tls.write(part)
                self._flush()

    def close(self) -> None:
        """With no farewell from TLS: frames state their length, so none can be cut short unseen."""
        self._wire.close()

    def abort(self) -> None:
        self._wire.abort()

    def is_closing(self) -> bool:
        return self._wire.is_closing()

    def pause_reading(self) -> None:
        self._wire.pause_reading()

    def resume_reading(self) -> None:
        self._wire.resume_reading()

    def get_write_buffer_size(self) -> int:
        return self._wire.get_write_buffer_size()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._wire.get_extra_info(name, default)

    def _receive_first(self, data: bytes) -> None:
        if not data[:1].isupper():  # as HTTP begins, and no record of TLS does
            self._receive = self._decrypt
        elif self._own:
            self.on_flaw(PLAIN_CALL)
            self._receive = PlainCall(self._wire).receive
        else:
            self._fail(PLAIN_ANSWER)
            return
        self._receive(data)

    def _decrypt(self, data: bytes) -> None:
        plain: list[bytes] = []
        try:
            for part in _slices(data):
                self._incoming.write(part)
                with suppress(ssl.SSLWantReadError):
                    self._read_into(plain)
        except ssl.SSLZeroReturnError:
            self.close()
        except ssl.SSLError as error:
            cause = (error.reason or "an error").lower().replace("_", " ")
            self._fail(f"TLS failed ({cause}); something on the path may be altering the bytes")
            return
        self._flush()
        if plain:
            self._inner.data_received(b"".join(plain))

    def _read_into(self, plain: list[bytes]) -> None:
        if not self.settled.is_set():
            self._tls.do_handshake()
            self.settled.set()
        while record := self._tls.read(_RECORD_BYTES):
            plain.append(record)
        raise ssl.SSLZeroReturnError

    def _flush(self) -> None:
        if self._outgoing.pending and not self._wire.is_closing():
            self._wire.write(self._outgoing.read())

    def _fail(self, reason: str) -> None:
        self.on_flaw(reason)
        self._flush()  # the alert, if it can go at once
        self.abort()


def _slices(data: bytes | bytearray | memoryview) -> Iterator[memoryview]:
    """At least one."""
    view = memoryview(data)
    for start in range(0, len(view) or 1, _SLICE_BYTES):
        yield view[start : start + _SLICE_BYTES]
