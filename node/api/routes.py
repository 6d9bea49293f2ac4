"""The handlers. docs/api.md describes them for users."""

import asyncio
import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar
from urllib.parse import unquote_to_bytes

import msgspec
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from consensus.chain.application import State
from consensus.chain.state import ChainState
from consensus.engine import Engine
from consensus.errors import InputError
from consensus.events import TransactionsSubmitted
from consensus.limits import MAX_NAME_LENGTH, MAX_TRANSACTION_BYTES, MIB
from consensus.pools.mempool import Admission
from node.api import shapes, views
from node.api.explain import LOOK_BACK_HEIGHTS, explain
from node.api.guards import Pacer, Refusal, Uploads, errors_as_json, json_response, number
from node.api.internal import InternalApi
from node.api.openapi import ROUTES, description
from node.debt_reader import DebtReader
from node.driver import Driver
from node.metrics import Metrics
from node.progress import Progress
from node.serving import Handler
from node.storage.chain_store import ChainStore

T = TypeVar("T")

MAX_CONNECTIONS = 512
MAX_POSTED_BYTES = 4 * MIB
MAX_POSTED_TRANSACTIONS = 5000
MAX_HEALTHY_LAG_HEIGHTS = 10
MAX_PAGE_HEIGHTS = 500
MAX_WAITERS = 256
WAIT_SECONDS = 30


class Api:
    def __init__(
        self,
        name: str,
        engine: Engine,
        store: ChainStore,
        driver: Driver,
        progress: Progress,
        metrics: Metrics,
    ) -> None:
        self._name = name
        self._engine = engine
        self._chain = engine.chain
        self._genesis = engine.chain.genesis
        self._debt_reader = DebtReader(self._genesis)
        self._store = store
        self._driver = driver
        self._progress = progress
        self._metrics = metrics
        self._uploads = Uploads()
        self._writes = Pacer()
        self._reads = Pacer()

    def app(self) -> web.Application:
        app = web.Application(middlewares=[errors_as_json, self._refuse_when_stopping])
        for route in ROUTES:
            path = route.path.replace("{key}", r"{key:[\s\S]+}")
            app.router.add_route(route.method, path, getattr(self, route.handler))
        InternalApi(self._store, self._debt_reader, self._progress, self._reads, self._page).add_to(
            app
        )
        return app

    async def status(self, request: web.Request) -> web.Response:
        engine, state = self._engine, self._chain.state
        return json_response(
            shapes.Status(
                name=self._name,
                height=state.height,
                round=engine.round,
                hash=state.hash.hex(),
                peers=[self._genesis.names[peer] for peer in engine.peers],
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
            linked = views.links_in_words(self._genesis, self._name, self._engine.peers)
            raise Refusal(503, f"{problem}; {linked}")
        return json_response(shapes.Health(self._chain.state.height))

    async def genesis(self, request: web.Request) -> web.Response:
        return json_response(self._genesis)

    async def validators(self, request: web.Request) -> web.Response:
        height = self._height(request.query.get("height"))
        return json_response(views.validators_view(self._genesis, height))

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
        name = self._genesis.names[validator]
        return json_response(shapes.ReputationHistory(name, history, following))

    async def explanation(self, request: web.Request) -> web.Response:
        validator, height = self._validator(request), self._height(request.query.get("height"))
        heights = range(max(height - LOOK_BACK_HEIGHTS, 0), height + 1)
        late = self._engine.late_heights(validator)
        work = partial(explain, self._genesis, validator=validator, late_heights=late)
        return json_response(await self._in_a_thread(heights, work))

    async def submit(self, request: web.Request) -> web.Response:
        if (wait := request.query.get("wait")) not in (None, "commit"):
            raise Refusal(400, "the one value of wait is commit")
        async with self._uploads.body(request, MAX_TRANSACTION_BYTES) as transaction:
            if wait and len(self._progress.waiters) >= MAX_WAITERS:
                raise Refusal(429, "too many requests are waiting; send it without wait=commit")
            (admission,) = self._admit(request, [transaction])
        if admission.problem:
            raise Refusal(429 if admission.status == "full" else 400, admission.problem)
        if wait and admission.height is None:
            height = await self._committed(admission.hash)
            admission = Admission(admission.hash, "committed", height=height)
        return json_response(_result(admission))

    async def submit_batch(self, request: web.Request) -> web.Response:
        async with self._uploads.body(request, MAX_POSTED_BYTES) as body, self._writes.turn():
            try:
                transactions = msgspec.json.decode(body, type=list[bytes])
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                raise Refusal(400, f"send a JSON list of base64 strings ({error})") from None
            if len(transactions) > MAX_POSTED_TRANSACTIONS:
                raise Refusal(413, f"a batch holds at most {MAX_POSTED_TRANSACTIONS} transactions")
            return json_response([_result(each) for each in self._admit(request, transactions)])

    async def transaction(self, request: web.Request) -> web.Response:
        if not re.fullmatch("[0-9a-fA-F]{64}", request.match_info["hash"]):
            raise Refusal(400, "a transaction's hash is the 64 hex digits of its SHA-256")
        tx_hash = bytes.fromhex(request.match_info["hash"])
        if (height := self._store.transaction_heights([tx_hash]).get(tx_hash)) is None:
            is_pending = tx_hash in self._engine.mempool.pending
            raise Refusal(404, "it is not committed yet" if is_pending else "it is not known here")
        return json_response(shapes.TransactionResult(tx_hash.hex(), "committed", height))

    async def value(self, request: web.Request) -> web.Response:
        key = unquote_to_bytes(request.rel_url.raw_path.removeprefix("/kv/"))
        if (value := self._chain.application.query(key, State(self._store.value))) is None:
            raise Refusal(404, f"the key {key[:100].decode(errors='replace')!r} has no value")
        text = value.decode(errors="replace")
        return json_response(shapes.Value(text, value, self._chain.state.height))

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

    def _admit(self, request: web.Request, transactions: list[bytes]) -> list[Admission]:
        if "Origin" in request.headers:  # or any site could write to a devnet on loopback
            raise Refusal(403, "web pages may not send transactions; use a client with no Origin")
        admissions = self._driver.dispatch(TransactionsSubmitted(transactions)).admissions
        if len(admissions) != len(transactions):
            raise Refusal(503, "this node is stopping; ask another")
        return list(admissions)

    async def _committed(self, tx_hash: bytes) -> int:
        waiter: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._progress.waiters[waiter] = tx_hash
        try:
            return await asyncio.wait_for(waiter, WAIT_SECONDS)
        except TimeoutError:
            raise Refusal(
                503, f"not committed in {WAIT_SECONDS} s; it still waits, see /tx/{tx_hash.hex()}"
            ) from None
        finally:
            del self._progress.waiters[waiter]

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
            return self._genesis.index_of(request.match_info["name"][: 2 * MAX_NAME_LENGTH])
        except InputError as error:
            raise Refusal(404, str(error)) from None


def _result(admission: Admission) -> shapes.TransactionResult:
    return shapes.TransactionResult(
        admission.hash.hex(), admission.status, admission.height, admission.problem
    )
