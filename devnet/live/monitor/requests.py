"""JSON over HTTP, with every way of failing reduced to two errors."""

import ssl
from functools import cache
from typing import TypeVar

import aiohttp
import msgspec
from yarl import URL

from consensus.limits import MIB
from node.api.shapes import Error

T = TypeVar("T")

_MAX_ANSWER_BYTES = 64 * MIB

# aiohttp's own context has no certificates; see `quick_imports`.
_tls_context = cache(ssl.create_default_context)


class Unreachable(Exception):
    """No usable answer came."""


class Refused(Unreachable):
    """The server answered with an error."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def new_session() -> aiohttp.ClientSession:
    # A container that rejoins its network has a new address.
    return aiohttp.ClientSession(connector=aiohttp.TCPConnector(use_dns_cache=False, limit=0))


async def request(
    session: aiohttp.ClientSession,
    url: str,
    kind: type[T],
    *,
    body: object = None,
    token: str | None = None,
    seconds: float = 5,
) -> T:
    """A GET, or a POST if there is a body. Bytes go as they are, and anything else as JSON."""
    data = body if body is None or isinstance(body, bytes) else msgspec.json.encode(body)
    try:
        async with session.request(
            "GET" if body is None else "POST",
            URL(url, encoded=True),
            data=data,
            headers={"Authorization": f"Bearer {token}"} if token else None,
            timeout=aiohttp.ClientTimeout(total=seconds),
            allow_redirects=False,
            ssl=_tls_context() if url.startswith("https:") else True,
        ) as response:
            answer = bytearray()
            async for chunk in response.content.iter_any():
                answer += chunk
                if len(answer) > _MAX_ANSWER_BYTES:
                    raise Unreachable("its answer is too large")
        if response.status != 200:
            raise Refused(response.status, msgspec.json.decode(answer, type=Error).error)
        return msgspec.json.decode(answer, type=kind)
    except (aiohttp.ClientError, OSError) as error:
        raise Unreachable(str(error) or f"no answer in {seconds:g} s") from None
    except (msgspec.DecodeError, UnicodeError):
        raise Unreachable("its answer is not that of Amends") from None
