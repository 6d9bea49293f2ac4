"""An open link, with its own bounded queues, so that a slow peer holds up nobody else."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aiohttp import ClientWebSocketResponse, WSMessage, WSMsgType, web

from consensus.limits import MAX_FRAME_BYTES, MIB
from node.peers.budget import Budget

MAX_QUEUED_BYTES = 8 * MIB  # for each of the two queues
CLOSED = "the connection closed"
_FRAME_OVERHEAD_BYTES = 100
_FRAMES_PER_TURN = 16

SOCKET_OPTIONS: dict[str, Any] = {
    "autoping": False,  # aiohttp would serve a flood of pings without a pause
    "max_msg_size": MAX_FRAME_BYTES + 1,  # the least size that aiohttp refuses
    "compress": False,
}

WebSocket = web.WebSocketResponse | ClientWebSocketResponse


class _Queue:
    def __init__(self) -> None:
        self.frames: deque[bytes] = deque()
        self._size_bytes = 0

    def offer(self, frame: bytes) -> bool:
        if self._size_bytes + len(frame) > MAX_QUEUED_BYTES:
            return False
        self.frames.append(frame)
        self._size_bytes += len(frame) + _FRAME_OVERHEAD_BYTES
        return True

    def take(self) -> bytes:
        frame = self.frames.popleft()
        self._size_bytes -= len(frame) + _FRAME_OVERHEAD_BYTES
        return frame


class Link:
    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket
        self._urgent = _Queue()
        self._bulk = _Queue()  # transactions, which must never delay a vote
        self._ping: bytes | None = None  # only the latest needs an answer
        self._has_work = asyncio.Event()
        self._closed: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    def send(self, frame: bytes, *, bulk: bool) -> bool:
        """False if the queue is full. The frame is then lost, and repair makes up for it."""
        self._has_work.set()
        return (self._bulk if bulk else self._urgent).offer(frame)

    def close(self, reason: str) -> None:
        if not self._closed.done():
            self._closed.set_result(reason)

    async def run(self, on_frame: Callable[[bytes], None], work: Budget) -> str:
        """Carry frames until the link ends, reading none while `work` is overdrawn.

        Returns why it ended.
        """
        tasks = [asyncio.create_task(each) for each in (self._read(on_frame, work), self._write())]
        try:
            return await self._closed
        finally:
            for task in tasks:
                task.cancel()

    async def _read(self, on_frame: Callable[[bytes], None], work: Budget) -> None:
        try:
            while True:
                for _ in range(_FRAMES_PER_TURN):
                    if rest_seconds := work.overdrawn_seconds():
                        await asyncio.sleep(rest_seconds)
                    message = await self._socket.receive()
                    if message.type is WSMsgType.BINARY and not self._closed.done():
                        on_frame(message.data)
                    elif message.type is WSMsgType.PING:
                        # Left to the writer: a reader that waited to write would miss the end.
                        self._ping = message.data
                        self._has_work.set()
                    elif message.type is not WSMsgType.PONG:
                        self.close(why_it_ends(message))
                        return
                await asyncio.sleep(0)  # `receive` does not yield while frames are buffered
        except ConnectionError:
            pass
        finally:
            self.close(CLOSED)

    async def _write(self) -> None:
        try:
            while True:
                await self._has_work.wait()
                if (ping := self._ping) is not None:
                    self._ping = None
                    await self._socket.pong(ping)
                elif self._urgent.frames or self._bulk.frames:
                    queue = self._urgent if self._urgent.frames else self._bulk
                    await self._socket.send_bytes(queue.take())
                else:
                    self._has_work.clear()
        except ConnectionError:
            pass
        finally:
            self.close(CLOSED)


async def hang_up(socket: WebSocket, transport: asyncio.Transport) -> None:
    """A polite close waits for the peer, which may be the very one that has stopped reading."""
    transport.abort()
    with suppress(OSError):
        async with asyncio.timeout(1):
            await socket.close()


def why_it_ends(message: WSMessage) -> str:
    if message.type is WSMsgType.ERROR:
        return str(message.data)
    if message.type in (WSMsgType.CLOSE, WSMsgType.CLOSING, WSMsgType.CLOSED):
        return CLOSED
    return f"it sent a {message.type.name.lower()} frame"
