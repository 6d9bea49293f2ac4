"""The handlers that take transactions in, and tell what became of them."""

import asyncio
import re
from urllib.parse import unquote_to_bytes

import msgspec
from aiohttp import web

from consensus.chain.application import State
from consensus.engine import Engine
from consensus.events import TransactionsSubmitted
from consensus.limits import MAX_TRANSACTION_BYTES, MIB
from consensus.pools.mempool import Admission
from node.api import shapes
from node.api.guards import Pacer, Refusal, Uploads, json_response
from node.driver import Driver
from node.progress import Progress
from node.storage.chain_store import ChainStore

MAX_POSTED_BYTES = 4 * MIB
MAX_POSTED_TRANSACTIONS = 5000
MAX_WAITERS = 256
WAIT_SECONDS = 30


class TransactionsApi:
    def __init__(
        self, engine: Engine, store: ChainStore, driver: Driver, progress: Progress
    ) -> None:
        self._engine = engine
        self._chain = engine.chain
        self._store = store
        self._driver = driver
        self._progress = progress
        self._uploads = Uploads()
        self._writes = Pacer()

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


def _result(admission: Admission) -> shapes.TransactionResult:
    return shapes.TransactionResult(
        admission.hash.hex(), admission.status, admission.height, admission.problem
    )
