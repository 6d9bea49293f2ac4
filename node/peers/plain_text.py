"""Tells a node from before TLS why it gets no link. Nothing that it sends goes any further."""

import asyncio
import base64
import hashlib
import re

from consensus.codec import encode
from consensus.gossip.handshake import PROTOCOL_VERSION

_UPGRADE = "without TLS, as an older release does; upgrade Amends there and start it again"
PLAIN_CALL = f"it calls {_UPGRADE}"
PLAIN_ANSWER = f"it answers {_UPGRADE}, or check that the address is that of its peer port"

_KEY = re.compile(rb"\r\nSec-WebSocket-Key: *(\S+)", re.IGNORECASE)
_WEBSOCKET_GUID = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11"  # RFC 6455
_REFUSAL = (
    b"HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n"
    b"This port is for peers, over TLS. The API has another.\n"
)


class PlainCall:
    """Such a node logs no HTTP answer's text, but does name the version in a hello."""

    def __init__(self, wire: asyncio.Transport) -> None:
        self._wire = wire
        self._head = b""  # which `Stranger` keeps short
        self._has_answered = False

    def receive(self, data: bytes) -> None:
        self._head += data
        if self._has_answered or b"\r\n\r\n" not in self._head:
            return
        self._has_answered = True
        if key := _KEY.search(self._head):
            self._wire.write(_version_alone(key[1]))  # it hangs up once it has read that
        else:
            self._wire.write(_REFUSAL)
            self._wire.close()


def _version_alone(key: bytes) -> bytes:
    digest = hashlib.sha1(key + _WEBSOCKET_GUID, usedforsecurity=False).digest()
    hello = encode([PROTOCOL_VERSION])
    return (
        b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: upgrade\r\n"
        b"Sec-WebSocket-Accept: %b\r\n\r\n\x82%c%b" % (base64.b64encode(digest), len(hello), hello)
    )
