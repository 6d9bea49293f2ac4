"""The dashboard's HTTP server. Anyone who can reach it may look; control needs the token."""

import asyncio
import ipaddress
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from consensus.codec import Document
from consensus.errors import InputError
from devnet.faults.fault import parse_fault
from devnet.faults.kinds import kind_named, settings_of
from devnet.live.control.changer import Changer
from devnet.live.control.commands import read_command
from devnet.live.control.director import Director
from devnet.live.control.wishes import Wish
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import overview_of
from devnet.live.monitor.requests import Refused, Unreachable
from devnet.record import charts
from node.api.guards import Refusal, errors_as_json, json_response, number
from node.api.shapes import BlockView, Explanation
from node.errors import Failure, legible
from node.serving import Handler, serving

T = TypeVar("T")

MAX_CONNECTIONS = 128

_STATIC = Path(__file__).with_name("static")
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # Plotly writes its styles inline. Nothing may come from, or go to, another origin.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Healing(Document, frozen=True):
    node: str | None = None


class Dashboard:
    def __init__(
        self,
        observer: Observer,
        director: Director | None = None,
        token: str = "",
        stop: Callable[[], None] | None = None,
        changer: Changer | None = None,
    ) -> None:
        self._observer = observer
        self._director = director
        self._token = token
        self._stop = stop
        self._changer = changer
        files = [*_STATIC.iterdir(), *charts.STATIC.iterdir(), charts.plotly_script()]
        self._files = {path.name: path for path in files}

    def serving(self, address: str) -> AbstractAsyncContextManager[None]:
        app = web.Application(middlewares=[errors_as_json, _with_cause, _only_by_address])
        app.router.add_get("/", self._file)
        app.router.add_get("/static/{name}", self._file)
        app.router.add_get("/api/overview", self._overview)
        app.router.add_get("/api/kinds", self._kinds)
        app.router.add_get("/api/series", self._series)
        app.router.add_get("/api/debts", self._debts)
        app.router.add_get("/api/explanation/{name}", self._explanation)
        app.router.add_get("/api/blocks/{height}", self._block)
        if self._director:
            app.router.add_post("/api/fault", self._fault)
            app.router.add_post("/api/heal", self._heal)
            app.router.add_post("/api/change", self._change)
        if self._stop:
            app.router.add_post("/api/stop", self._stop_devnet)
        return serving(app, address, MAX_CONNECTIONS)

    async def _file(self, request: web.Request) -> web.StreamResponse:
        if (path := self._files.get(request.match_info.get("name", "index.html"))) is None:
            raise web.HTTPNotFound
        body = await asyncio.to_thread(path.read_bytes)
        kind = _CONTENT_TYPES[path.suffix]
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=_HEADERS)

    async def _overview(self, request: web.Request) -> web.Response:
        director = self._director
        overview = director.overview() if director else overview_of(self._observer)
        overview.takes_changes = self._changer is not None
        return json_response(overview)

    async def _kinds(self, request: web.Request) -> web.Response:
        kinds = self._director.kinds if self._director else []
        return json_response({kind: _described(kind) for kind in kinds})

    async def _series(self, request: web.Request) -> web.Response:
        # NumPy is slow to import, and a devnet that nobody looks at never needs it.
        await asyncio.to_thread(import_module, "devnet.record.charts.series")
        from devnet.record.charts.series import series, threshold_of

        genesis, history = self._observer.genesis, self._observer.history.snapshot()
        selected = self._selected(request)
        # A long history takes long enough to hold up the director and the observer.
        return json_response(
            await asyncio.to_thread(
                series,
                history,
                list(self._director.schedule.spans) if self._director else [],
                threshold_of(genesis.policy, genesis.reputation),
                number(request.query.get("last"), "last"),
                selected if selected in range(len(history.names)) else None,
            )
        )

    async def _debts(self, request: web.Request) -> web.Response:
        last = number(request.query.get("last"), "last")
        return json_response(self._observer.debt_trail.chart(last, self._selected(request)))

    def _selected(self, request: web.Request) -> int | None:
        lineup = self._observer.lineup
        return lineup.find(request.query.get("selected", lineup.names[0])).number

    async def _explanation(self, request: web.Request) -> web.Response:
        name = self._observer.lineup.find(request.match_info["name"]).name
        try:
            return await self._forward(f"/reputation/{name}/explanation", Explanation)
        except Refusal:
            return json_response(None)  # the page asks all the time, so this is no error

    async def _block(self, request: web.Request) -> web.Response:
        height = number(request.match_info["height"], "height")
        return await self._forward(f"/blocks/{height}", BlockView)

    async def _forward(self, path: str, kind: type[T]) -> web.Response:
        try:
            return json_response(await self._observer.ask(path, kind))
        except Unreachable as problem:
            status = problem.status if isinstance(problem, Refused) else 503
            raise Refusal(status, str(problem)) from None

    async def _fault(self, request: web.Request) -> web.Response:
        assert self._director
        fault = parse_fault(await read_command(request, self._token, dict[str, Any]), "the request")
        return json_response({"faults": [await self._director.inject(fault)]})

    async def _heal(self, request: web.Request) -> web.Response:
        assert self._director
        healing = await read_command(request, self._token, Healing)
        return json_response({"faults": await self._director.heal(healing.node)})

    async def _change(self, request: web.Request) -> web.Response:
        wish = await read_command(request, self._token, Wish)
        if self._changer is None:
            raise InputError(
                "the validators of a scenario's run, or of containers, cannot be changed from "
                "here; use a devnet that amends up has started"
            )
        return json_response(await self._changer.change(wish))

    async def _stop_devnet(self, request: web.Request) -> web.Response:
        assert self._stop
        await read_command(request, self._token, dict[str, str])
        self._stop()
        return json_response({})


def _described(kind: str) -> dict[str, object]:
    defaults = {key: each.default for key, each in settings_of(kind).items()}
    return {"summary": kind_named(kind).summary, "settings": defaults}


@web.middleware
async def _with_cause(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (InputError, Failure) as error:
        raise Refusal(400 if isinstance(error, InputError) else 503, legible(error)) from None


@web.middleware
async def _only_by_address(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A site could point its own name at this machine, and would then count as the same origin."""
    try:
        if (host := request.url.host) != "localhost":
            ipaddress.ip_address(host or "")
    except ValueError:
        raise Refusal(403, "open the dashboard by its IP address, or as localhost") from None
    return await handler(request)
