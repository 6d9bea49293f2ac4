"""The routes under /internal/, for the dashboard and the reports. They are not public."""

from collections.abc import Callable

from aiohttp import web
from msgspec.structs import replace

from node.api.guards import Pacer, json_response
from node.debt_reader import DebtReader
from node.progress import Progress
from node.records import HeightRecord, with_debts
from node.storage.chain_store import ChainStore

PageOf = Callable[[web.Request], tuple[range, int | None]]


class InternalApi:
    def __init__(
        self, store: ChainStore, reader: DebtReader, progress: Progress, reads: Pacer, page: PageOf
    ) -> None:
        self._store = store
        self._debt_reader = reader
        self._progress = progress
        self._reads = reads
        self._page = page

    def add_to(self, app: web.Application) -> None:
        app.router.add_get("/internal/records", self._records)
        app.router.add_get("/internal/commits", self._commits)

    async def _records(self, request: web.Request) -> web.Response:
        page, _ = self._page(request)
        async with self._reads.turn():
            records = self._store.records(page.start, page.stop - 1)
            records = list(map(self._with_debts, records, [None, *records]))
            insists = "decisions" in request.query
            return json_response([self._with_decision(each, insists) for each in records])

    async def _commits(self, request: web.Request) -> web.Response:
        """When this node committed each height that it remembers."""
        async with self._reads.turn():
            return json_response({each.height: each.at_ms for each in self._progress.commits})

    def _with_debts(self, record: HeightRecord, before: HeightRecord | None) -> HeightRecord:
        state = self._store.state
        return with_debts(record, before, lambda: self._debt_reader.debts(state(record.height)))

    def _with_decision(self, record: HeightRecord, insists: bool) -> HeightRecord:
        """A round that the node does not remember costs it the reading of the whole block."""
        if commit := self._progress.commit_of(record.height):
            return replace(record, deciding_round=commit.round, committed_ms=commit.at_ms)
        if insists:
            return replace(record, deciding_round=self._store.deciding_round(record.height))
        return record
