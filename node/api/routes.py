"""The handlers. docs/api.md describes them for users."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from consensus.chain.state import ChainState
from consensus.engine import Engine
from consensus.errors import InputError
from consensus.limits import MAX_NAME_LENGTH
from node.api import shapes, views
from node.api.approvals import ApprovalsApi
from node.api.explain import LOOK_BACK_HEIGHTS, explain
from node.api.guards import Pacer, Refusal, errors_as_json, json_response, number
from node.api.internal import InternalApi
from node.api.openapi import ROUTES, description
from node.api.transactions import TransactionsApi
from node.debt_reader import DebtReader
from node.driver import Driver
from node.metrics import Metrics
from node.peers.directory import Directory
from node.progress import Progress
from node.serving import Handler
from node.storage.chain_store import ChainStore

T = TypeVar("T")

MAX_CONNECTIONS = 512
MAX_HEALTHY_LAG_HEIGHTS = 10
MAX_PAGE_HEIGHTS = 500


class Api:
    def __init__(
        self,
        directory: Directory,
        public_key: bytes,
        engine: Engine,
        store: ChainStore,
        driver: Driver,
        progress: Progress,
        metrics: Metrics,
    ) -> None:
        self._directory = directory
        self._engine = engine
        self._chain = engine.chain
        self._genesis = engine.chain.genesis
        self._debt_reader = DebtReader(self._genesis)
        self._store = store
        self._driver = driver
        self._progress = progress
        self._metrics = metrics
        self._reads = Pacer()
        self._transactions = TransactionsApi(engine, store, driver, progress)
        self._approvals = ApprovalsApi(engine, public_key, driver)

    def app(self) -> web.Application:
        app = web.Application(middlewares=[errors_as_json, self._refuse_when_stopping])
        for route in ROUTES:
            path = route.path.replace("{key}", r"{key:[\s\S]+}")
            owner = self if hasattr(self, route.handler) else self._transactions
            app.router.add_route(route.method, path, getattr(owner, route.handler))
        self._approvals.add_to(app)
        InternalApi(self._store, self._debt_reader, self._progress, self._reads, self._page).add_to(
            app
        )
        return app

    async def status(self, request: web.Request) -> web.Response:
        engine, state = self._engine, self._chain.state
        return json_response(
            shapes.Status(
                name=self._directory.own_name,
                height=state.height,
                round=engine.round,
                hash=state.hash.hex(),
                peers=[self._directory.name_of(peer) for peer in engine.peers],
                power=self._chain.powers.of([engine.index]),
                syncing=engine.heights_behind > 1,
                genesis_hash=self._genesis.hash.hex(),
                mempool=len(engine.mempool.pending),
                messages_sent=self._metrics.sent.frames.total(),
                silence_ms=self._progress.silence_ms(),
            )
        )

    async def health(self, request: web.Request) -> web.Response:
        if (behind := self._engine.heights_behind) > MAX_HEALTHY_LAG_HEIGHTS:
            raise Refusal(503, f"it is {behind:,} blocks behind the others, and is fetching them")
        if problem := self._progress.problem():
            linked = views.links_in_words(
                self._chain.powers, self._engine.index, self._engine.peers
            )
            raise Refusal(503, f"{problem}; {linked}")
        return json_response(shapes.Health(self._chain.state.height))

    async def genesis(self, request: web.Request) -> web.Response:
        return json_response(self._genesis)

    async def validators(self, request: web.Request) -> web.Response:
        state = self._store.state(self._height(request.query.get("height")))
        return json_response(views.validators_view(self._genesis, state))

    async def block(self, request: web.Request) -> web.Response:
        if (height := self._height(request.match_info["height"])) == 0:
            raise Refusal(404, "the first block has height 1")
        async with self._reads.turn():
            block = self._store.decided(height).block
            return json_response(views.block_view(self._genesis, block, self._store.state(height)))

    async def reputation(self, request: web.Request) -> web.Response:
        state = self._store.state(self._height(request.query.get("height")))
        return json_response(views.reputation_view(self._genesis, state, self._debt_reader))

    async def reputation_history(self, request: web.Request) -> web.Response:
        validator, (page, following) = self._validator(request), self._page(request)
        history = await self._in_a_thread(
            page, lambda states: views.history_view(self._genesis, states, validator)
        )
        name = self._chain.roster.names[validator]
        return json_response(shapes.ReputationHistory(name, history, following))

    async def explanation(self, request: web.Request) -> web.Response:
        validator, height = self._validator(request), self._height(request.query.get("height"))
        if validator >= len(self._store.state(height).ledger.standings):
            name = self._chain.roster.names[validator]
            raise Refusal(404, f"{name} has not joined by height {height}; ask for a later one")
        heights = range(max(height - LOOK_BACK_HEIGHTS, 0), height + 1)
        late = self._engine.late_heights(validator)
        work = partial(explain, self._genesis, validator=validator, late_heights=late)
        return json_response(await self._in_a_thread(heights, work))

    async def metrics(self, request: web.Request) -> web.Response:
        async with self._reads.turn():
            body = self._metrics.render()
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def openapi(self, request: web.Request) -> web.Response:
        async with self._reads.turn():
            return json_response(description())

    @web.middleware
    async def _refuse_when_stopping(
        self, request: web.Request, handler: Handler
    ) -> web.StreamResponse:
        if self._driver.stopped.done():
            raise Refusal(503, "this node is stopping; ask another")
        return await handler(request)

    async def _in_a_thread(self, heights: range, work: Callable[[list[ChainState]], T]) -> T:
        """For what restores hundreds of ledgers, or plays one through thousands of heights."""

        async def in_turn() -> T:
            async with self._reads.turn():
                return await asyncio.to_thread(work, [*map(self._store.state, heights)])

        # A thread cannot be cancelled, so its turn must outlast a client that leaves.
        return await asyncio.shield(in_turn())

    def _height(self, text: str | None) -> int:
        latest = self._chain.state.height
        if (height := number(text, "height", latest)) > latest:
            raise Refusal(404, f"height {height} is not committed; the latest is {latest}")
        return height

    def _page(self, request: web.Request) -> tuple[range, int | None]:
        """The heights to answer with, and where the next page starts."""
        latest = self._chain.state.height
        first = max(number(request.query.get("from"), "from", 1), 1)
        last = number(request.query.get("to"), "to", max(latest, first))
        if last < first:
            raise Refusal(400, f"to ({last}) is below from ({first}); swap them")
        wanted = range(first, min(last, latest) + 1)
        page = wanted[:MAX_PAGE_HEIGHTS]
        return page, page.stop if len(page) < len(wanted) else None

    def _validator(self, request: web.Request) -> int:
        try:
            return self._chain.roster.index_of(request.match_info["name"][: 2 * MAX_NAME_LENGTH])
        except InputError as error:
            raise Refusal(404, str(error)) from None
