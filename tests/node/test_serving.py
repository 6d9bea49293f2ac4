import asyncio
import socket
from contextlib import suppress

from aiohttp import web

from consensus.limits import MIB
from node.serving import serving
from tests.processes import PATIENCE_SECONDS


async def test_answers_that_nobody_reads_are_held_within_a_limit_and_the_oldest_go():
    body = bytes(24 * MIB)

    async def answer(request):
        return web.Response(body=body)

    async def is_whole(reader):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            return bool(await reader.readexactly(len(body)))
        return False

    app = web.Application()
    app.router.add_get("/", answer)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    async with asyncio.timeout(PATIENCE_SECONDS), serving(app, f"{host}:{port}", 100):
        clients = [await asyncio.open_connection(host, port) for _ in range(8)]
        for reader, writer in clients:
            writer.write(b"GET / HTTP/1.1\r\nHost: x\r\n\r\n")
            await reader.readuntil(b"\r\n\r\n")
        assert [await is_whole(clients[each][0]) for each in (0, -2, -1)] == [False, True, True]
        for _, writer in clients:
            writer.close()
