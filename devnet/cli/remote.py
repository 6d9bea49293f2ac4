"""Reaching a running network, by a devnet's folder or by its nodes' URLs."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from consensus.errors import InputError
from devnet.launcher.client import LauncherClient
from devnet.launcher.folder import Folder
from devnet.monitor.attach import attached, parse_urls
from devnet.monitor.overview import Overview, overview_of
from devnet.monitor.requests import Refused, Unreachable, new_session, request
from node.api.shapes import Status
from node.errors import Failure
from node.process import run_async

T = TypeVar("T")

_ANSWER_SECONDS = 40  # longer than a node lets a client wait for a commit


def with_launcher(directory: Path, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
    async def connect() -> T:
        async with new_session() as session:
            return await work(LauncherClient(Folder(directory), session))

    return run_async(connect())


@asynccontextmanager
async def overviews(
    directory: Path, urls: list[str] | None
) -> AsyncIterator[Callable[[], Awaitable[Overview]]]:
    """Yields the function that takes one look."""
    if not urls:
        async with new_session() as session:
            yield LauncherClient(Folder(directory), session).overview
        return
    async with attached(parse_urls(urls)) as observer:

        async def look() -> Overview:
            return overview_of(observer)

        yield look


def ask_a_node(
    directory: Path, urls: list[str] | None, path: str, kind: type[T], body: bytes | None = None
) -> T:
    """Ask the node best placed to answer: well, and furthest ahead. Others follow if it is gone."""
    return run_async(_ask_a_node(directory, urls, path, kind, body))


async def _ask_a_node(
    directory: Path, urls: list[str] | None, path: str, kind: type[T], body: bytes | None
) -> T:
    async with overviews(directory, urls) as look, new_session() as session:
        nodes = [node for node in (await look()).nodes if node.answers]
        ranks = {}
        for node in nodes:
            try:  # afresh, so that a read which follows a write finds a node that has it
                status = await request(session, f"{node.url}/status", Status, seconds=2)
            except Unreachable:
                continue
            is_cut_off = body is not None and bool(set(node.faults) - {"partition"})
            ranks[node.url] = (is_cut_off, -status.height, -len(status.peers))
        for url in sorted(ranks, key=ranks.__getitem__):
            try:
                return await request(
                    session, f"{url}{path}", kind, body=body, seconds=_ANSWER_SECONDS
                )
            except Refused as refusal:
                is_bad_input = refusal.status in (400, 413) or path.startswith("/reputation")
                error = InputError if is_bad_input and refusal.status < 500 else Failure
                raise error(str(refusal)) from None
            except Unreachable:
                continue
    raise Failure("no node answers; restart them with: amends heal")
