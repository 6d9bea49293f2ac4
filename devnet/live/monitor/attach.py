"""Watch a network that something else runs, given its nodes' URLs."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager
from typing import Any

from yarl import URL

from consensus.errors import InputError
from consensus.genesis import Genesis
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.patience import answer_seconds
from devnet.live.monitor.requests import Unreachable, new_session, request
from node.api.shapes import Status
from node.errors import Failure
from node.home import advice_on_brackets

_RETRY_SECONDS = 1
_FIRST_SECONDS = 8  # two round trips over a slow link, before its chain's timeouts are known


def parse_urls(values: Sequence[str]) -> list[str]:
    urls = []
    for text in (part.strip() for value in values for part in value.split(",")):
        try:
            url = URL(text if "://" in text else f"http://{text}")
            if url.scheme not in ("http", "https") or not url.host or not url.port or " " in text:
                raise ValueError
        except ValueError:
            address = text.rpartition("://")[2].partition("/")[0]
            fix = advice_on_brackets(address) or "write one such as http://host:26600"
            raise InputError(f"{text!r} is no URL; {fix}") from None
        urls.append(str(url).rstrip("/"))
    return list(dict.fromkeys(urls))


@asynccontextmanager
async def attached(urls: Sequence[str]) -> AsyncIterator[Observer]:
    """An observer that has taken its first look. A node that is down is placed once it answers."""
    async with new_session() as session:
        answers = await asyncio.gather(
            *(request(session, f"{url}/genesis", Genesis, seconds=_FIRST_SECONDS) for url in urls),
            return_exceptions=True,
        )
        chains = {
            url: each for url, each in zip(urls, answers, strict=True) if type(each) is Genesis
        }
        if not chains:
            raise Failure(f"no node answers at {urls[0]} ({answers[0]}); check the URLs")
        first_url, genesis = next(iter(chains.items()))
        for url, other in chains.items():
            if other.hash != genesis.hash:
                raise InputError(f"{first_url} and {url} are of different chains; leave one out")
        observer = Observer(genesis, [None] * len(genesis.names), session)
        unplaced = await _place(observer, urls)
        await observer.poll_all()
        await observer.read_chain()
        await observer.check_tips()
        async with in_background(observer.run(), _keep_placing(observer, unplaced)):
            yield observer


@asynccontextmanager
async def in_background(*work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run some work for the length of a block. If any of it fails, so does the block."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(each) for each in work]
            yield
            for task in tasks:
                task.cancel()
    except ExceptionGroup as errors:
        first: Exception = errors
        while isinstance(first, ExceptionGroup):  # the work may have groups of its own
            first = first.exceptions[0]
        raise first from None


async def _place(observer: Observer, urls: Sequence[str]) -> list[str]:
    """Give each URL to the node that answers there. Returns those that do not answer."""
    seconds = answer_seconds(observer.genesis.timing)
    statuses = await asyncio.gather(
        *(request(observer.session, f"{url}/status", Status, seconds=seconds) for url in urls),
        return_exceptions=True,
    )
    unplaced = []
    for url, status in zip(urls, statuses, strict=True):
        if isinstance(status, Status) and status.genesis_hash == observer.genesis.hash.hex():
            observer.lineup.include(status.name).url = url
        elif isinstance(status, (Status, Unreachable)):
            unplaced.append(url)
        else:
            raise status
    # Until they answer, suppose that they belong, in order, to the validators left over.
    known = {node.url for node in observer.nodes}
    vacant = [node for node in observer.nodes if node.url is None]
    for node, url in zip(vacant, [each for each in unplaced if each not in known], strict=False):
        node.url = url
    return unplaced


async def _keep_placing(observer: Observer, unplaced: list[str]) -> None:
    while unplaced:
        await asyncio.sleep(_RETRY_SECONDS)
        unplaced = await _place(observer, unplaced)
