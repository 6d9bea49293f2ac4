"""Look at a network, and put a request to whichever node is best placed to answer it.

A network is a devnet's folder or, if there are any, its nodes' URLs.
"""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar
from urllib.parse import quote

import aiohttp

from consensus.errors import InputError
from consensus.timing import Timing
from devnet.faults.kind import Process
from devnet.faults.kinds import kind_named
from devnet.live.launcher.client import LauncherClient
from devnet.live.layout.folder import Folder
from devnet.live.monitor.attach import attached, parse_urls
from devnet.live.monitor.overview import NodeOverview, Overview, overview_of
from devnet.live.monitor.patience import answer_seconds, slow_height_ms
from devnet.live.monitor.requests import Refused, Unreachable, new_session, request
from node.api.shapes import Explanation, Status, TransactionResult, Value
from node.api.transactions import WAIT_SECONDS
from node.errors import Failure

T = TypeVar("T")
Urls = list[str] | None

_SPARE_SECONDS = 10


class NotFound(Failure):
    """The node has no such thing."""


@asynccontextmanager
async def overviews(
    folder: Folder, urls: Urls = None
) -> AsyncIterator[Callable[[], Awaitable[Overview]]]:
    """Yields the function that takes one look."""
    if not urls:
        async with new_session() as session:
            yield LauncherClient(folder, session).overview
        return
    async with attached(parse_urls(urls)) as observer:

        async def look() -> Overview:
            return overview_of(observer)

        yield look


async def look_once(folder: Folder, urls: Urls = None) -> Overview:
    async with overviews(folder, urls) as look:
        return await look()


def assignment(key: bytes, value: bytes) -> bytes:
    """The transaction that sets a key."""
    if not key or b"=" in key:
        shown = key.decode(errors="surrogateescape")
        raise InputError(f"the key {shown!r} is empty or holds =; choose another")
    # The same bytes execute once, so a nonce lets a key go back to an earlier value.
    return b"%b\0%b=%b" % (key, secrets.token_hex(8).encode(), value)


async def commit(folder: Folder, transaction: bytes, urls: Urls = None) -> TransactionResult:
    return await _ask_a_node(folder, urls, "/tx?wait=commit", TransactionResult, transaction)


async def value_of(folder: Folder, key: bytes, urls: Urls = None) -> Value:
    if not key:
        raise InputError("the key is empty; name one")
    return await _ask_a_node(folder, urls, f"/kv/{quote(key, safe='')}", Value)


async def explanation_of(
    folder: Folder, name: str, height: int | None, urls: Urls = None
) -> Explanation:
    query = "" if height is None else f"?height={height}"
    path = f"/reputation/{quote(name, safe='')}/explanation{query}"
    try:
        return await _ask_a_node(folder, urls, path, Explanation)
    except InputError:
        nodes = (await look_once(folder, urls)).nodes
        if any(name in (n.name, n.short_name) and not n.power and n.weight is None for n in nodes):
            raise InputError(
                f"{name} is an observer that has never had power, so it has no standing; "
                "name a validator"
            ) from None
        raise


async def _ask_a_node(
    folder: Folder, urls: Urls, path: str, kind: type[T], body: bytes | None = None
) -> T:
    """A body is a transaction, which is safe to send twice. Others follow if a node is gone."""
    async with overviews(folder, urls) as look, new_session() as session:
        overview, lost = await look(), ""
        for node in await _best_first(session, overview, writes=body is not None):
            try:
                return await _ask(session, f"{node.url}{path}", kind, body, overview.timing)
            except Refused as refusal:
                is_bad_input = refusal.status in (400, 413) or path.startswith("/reputation")
                if is_bad_input and refusal.status < 500:
                    raise InputError(str(refusal)) from None
                raise (NotFound if refusal.status == 404 else Failure)(str(refusal)) from None
            except Unreachable as problem:
                lost = f"{node.short_name} stopped answering ({problem})"
    if lost and body is not None:
        get = "amends get" if urls else folder.command("get")
        raise Failure(f"{lost}; the write may commit all the same, so check with: {get}")
    raise Failure(f"{lost or 'no node answers'}; {_advice(overview, folder, urls)}")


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


def _is_paused(node: NodeOverview) -> bool:
    return any(kind_named(each).process is Process.PAUSED for each in node.faults)


def _advice(overview: Overview, folder: Folder, urls: Urls) -> str:
    if urls:
        return "check that the nodes run, and can be reached from here"
    if all(not node.running or _is_paused(node) for node in overview.nodes):
        return f"all are down or frozen, so bring them back with: {folder.command('heal')}"
    return f"they may be starting or busy, so see: {folder.command('logs')}"
