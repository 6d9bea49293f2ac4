"""Put one request to whichever node of a network is best placed to answer it."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import aiohttp

from amends.cli.running_network import overviews
from consensus.errors import InputError
from consensus.genesis import Timing
from devnet.live.layout.folder import Folder
from devnet.live.monitor.overview import NodeOverview, Overview
from devnet.live.monitor.patience import answer_seconds, slow_height_ms
from devnet.live.monitor.requests import Refused, Unreachable, new_session, request
from node.api.routes import WAIT_SECONDS
from node.api.shapes import Status
from node.errors import Failure
from node.process import run_async

T = TypeVar("T")

_SPARE_SECONDS = 10


def ask_a_node(
    directory: Path, urls: list[str] | None, path: str, kind: type[T], body: bytes | None = None
) -> T:
    """A body is a transaction, which is safe to send twice. Others follow if a node is gone."""
    return run_async(_ask_a_node(directory, urls, path, kind, body))


async def _ask_a_node(
    directory: Path, urls: list[str] | None, path: str, kind: type[T], body: bytes | None
) -> T:
    async with overviews(directory, urls) as look, new_session() as session:
        overview, lost = await look(), ""
        for node in await _best_first(session, overview, writes=body is not None):
            try:
                return await _ask(session, f"{node.url}{path}", kind, body, overview.timing)
            except Refused as refusal:
                is_bad_input = refusal.status in (400, 413) or path.startswith("/reputation")
                error = InputError if is_bad_input and refusal.status < 500 else Failure
                raise error(str(refusal)) from None
            except Unreachable as problem:
                lost = f"{node.name} stopped answering ({problem})"
    if lost and body is not None:
        raise Failure(f"{lost}; the write may commit all the same, so check with: amends get")
    raise Failure(f"{lost or 'no node answers'}; {_advice(overview, Folder(directory), urls)}")


async def _best_first(
    session: aiohttp.ClientSession, overview: Overview, writes: bool
) -> list[NodeOverview]:
    """Well, and furthest ahead. Asked afresh, so that a read finds the write before it."""
    nodes, seconds = [n for n in overview.nodes if n.answers], answer_seconds(overview.timing)
    ranks = {}

    async def rank(node: NodeOverview) -> None:
        with suppress(Unreachable):
            status = await request(session, f"{node.url}/status", Status, seconds=seconds)
            is_cut_off = writes and bool(set(node.faults) - {"partition"})
            ranks[node.name] = (is_cut_off, -status.height, -len(status.peers))

    await asyncio.gather(*map(rank, nodes))
    return sorted((node for node in nodes if node.name in ranks), key=lambda node: ranks[node.name])


async def _ask(
    session: aiohttp.ClientSession, url: str, kind: type[T], body: bytes | None, timing: Timing
) -> T:
    """A node gives up waiting for a commit sooner than a slow chain may bring it."""
    # The write may just miss one block, and has to wait for the next.
    deadline = time.monotonic() + 2 * slow_height_ms(timing) / 1000
    seconds = WAIT_SECONDS + answer_seconds(timing) + _SPARE_SECONDS
    while True:
        asked = time.monotonic()
        try:
            return await request(session, url, kind, body=body, seconds=seconds)
        except Refused:
            if not asked + WAIT_SECONDS / 2 < time.monotonic() < deadline:
                raise


def _advice(overview: Overview, folder: Folder, urls: list[str] | None) -> str:
    if urls:
        return "check that the nodes run, and can be reached from here"
    if all(not node.running or "freeze" in node.faults for node in overview.nodes):
        return f"all are down or frozen, so bring them back with: {folder.command('heal')}"
    return f"they may be starting or busy, so see: {folder.command('logs')}"
