"""An open link, with its own bounded queues, so that a slow peer holds up nobody else."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from aiohttp import ClientWebSocketResponse, WSMessage, WSMsgType, web

from consensus.limits import MIB

MAX_QUEUED_BYTES = 8 * MIB  # for each of the two queues
CLOSED = "the connection closed"
_FRAME_OVERHEAD_BYTES = 100
_FRAMES_PER_TURN = 16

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
        self._has_work = asyncio.Event()
        self._closed: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    def send(self, frame: bytes, *, bulk: bool) -> bool:
        """False if the queue is full. The frame is then lost, and repair makes up for it."""
        self._has_work.set()
        return (self._bulk if bulk else self._urgent).offer(frame)

    def close(self, reason: str) -> None:
        if not self._closed.done():
            self._closed.set_result(reason)

    async def run(self, on_frame: Callable[[bytes], None]) -> str:
        """Carry frames until the link ends. Returns why it did."""
        tasks = [asyncio.create_task(self._read(on_frame)), asyncio.create_task(self._write())]
        try:
            return await self._closed
        finally:
            for task in tasks:
                task.cancel()

    async def _read(self, on_frame: Callable[[bytes], None]) -> None:
        reason = CLOSED
        try:
            while True:
                for _ in range(_FRAMES_PER_TURN):
                    message = await self._socket.receive()
                    if message.type is WSMsgType.BINARY and not self._closed.done():
                        on_frame(message.data)
                    elif message.type is WSMsgType.PING:
                        # Answered here, since aiohttp would serve a flood of them without a pause.
                        await self._socket.pong(message.data)
                    elif message.type is not WSMsgType.PONG:
                        reason = _why_it_ends(message)
                        return
                await asyncio.sleep(0)  # `receive` does not yield while frames are buffered
        except ConnectionError:
            pass
        finally:
            self.close(reason)

    async def _write(self) -> None:
        with suppress(ConnectionError):
            while True:
                await self._has_work.wait()
                while self._urgent.frames or self._bulk.frames:
                    queue = self._urgent if self._urgent.frames else self._bulk
                    await self._socket.send_bytes(queue.take())
                self._has_work.clear()
        self.close(CLOSED)


def _why_it_ends(message: WSMessage) -> str:
    if message.type is WSMsgType.TEXT:
        return "it sent a text frame"
    return str(message.data) if message.type is WSMsgType.ERROR else CLOSED
