"""What stands between a client and a handler: errors as JSON, and limits on size and pace."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import msgspec
from aiohttp import http_exceptions, web

from consensus.errors import InputError
from consensus.limits import MIB
from node.logs import log
from node.serving import Handler
from node.storage.database import Unreadable

BODY_SECONDS = 10
MAX_BODY_CHUNKS = 4096
MAX_UPLOADING_BYTES = 64 * MIB
MAX_QUEUED_REQUESTS = 64


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def json_response(value: object, status: int = 200) -> web.Response:
    headers = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
    body = msgspec.json.encode(value)
    return web.Response(body=body, status=status, content_type="application/json", headers=headers)


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        status, message = refusal.status, str(refusal)
    except web.HTTPException as error:
        status, message = error.status, f"{error.reason.lower()}: {request.method} {request.path}"
    except Unreadable as error:
        status, message = 503, str(error)
    except InputError as error:
        status, message = 400, str(error)
    except Exception as error:  # from a user's application or policy, say
        log.error("%s %s failed: %r", request.method, request.path[:200], error)
        status, message = 503, "the request failed; the log has the cause"
    return json_response({"error": message[:1000].encode(errors="replace").decode()}, status)


def number(text: str | None, what: str, default: int = 0) -> int:
    if text is None:
        return default
    if not re.fullmatch("[0-9]{1,18}", text):
        raise Refusal(400, f"{what} must be a whole number of at most 18 digits, not {text[:40]!r}")
    return int(text)


class Uploads:
    """Reads request bodies, within a limit for each and one for all of them together."""

    def __init__(self) -> None:
        self._held_bytes = 0

    @asynccontextmanager
    async def body(self, request: web.Request, max_bytes: int) -> AsyncIterator[bytes]:
        too_large = Refusal(413, f"the body exceeds {max_bytes} bytes; send less at a time")
        if (request.content_length or 0) > max_bytes:
            raise too_large
        body, chunks = bytearray(), 0
        try:
            try:
                async with asyncio.timeout(BODY_SECONDS):
                    async for chunk, ends_chunk in request.content.iter_chunks():
                        chunks += ends_chunk
                        if chunks > MAX_BODY_CHUNKS:
                            raise Refusal(413, "the body has too many chunks; use larger ones")
                        body += chunk
                        self._held_bytes += len(chunk)
                        if len(body) > max_bytes:
                            raise too_large
                        if self._held_bytes > MAX_UPLOADING_BYTES:
                            raise Refusal(429, "too much is being uploaded; try again in a moment")
            except TimeoutError:
                raise Refusal(408, f"the body took over {BODY_SECONDS} s; send it faster") from None
            except (http_exceptions.HttpProcessingError, web.RequestPayloadError, OSError):
                raise Refusal(400, "the body is cut off or badly framed; send it again") from None
            yield bytes(body)
        finally:
            self._held_bytes -= len(body)


class Pacer:
    """Costly requests take turns and then rest as long as they worked, so voting keeps half."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._queued = 0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self._queued >= MAX_QUEUED_REQUESTS:
            raise Refusal(429, "too many requests are queued; try again in a moment")
        self._queued += 1
        try:
            await self._lock.acquire()
        finally:
            self._queued -= 1
        began = time.process_time()
        try:
            yield
        finally:
            asyncio.get_running_loop().call_later(time.process_time() - began, self._lock.release)
