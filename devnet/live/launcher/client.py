"""Talk to the launcher of a running devnet."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import TypeVar

import aiohttp
from msgspec.structs import replace

from consensus.errors import InputError
from consensus.power import Powers
from devnet.faults.kinds import kind_named
from devnet.live.control.director import obedience_seconds
from devnet.live.control.wishes import Changed, Wish
from devnet.live.launcher.launch import dashboard_url
from devnet.live.layout.folder import Folder
from devnet.live.monitor.overview import Overview
from devnet.live.monitor.requests import Refused, Unreachable, new_session, request
from devnet.scenario.scenario import excess_of_faults
from node.errors import Failure

T = TypeVar("T")

_PATIENCE_SECONDS = 30
_CHANGE_SECONDS = 24 * 3600  # a long chain takes long to fetch; the launcher knows when to give up


class LauncherClient:
    def __init__(self, folder: Folder, session: aiohttp.ClientSession) -> None:
        manifest = folder.manifest()
        if not folder.is_running():
            raise InputError(
                f"the devnet in {folder.path} is not running; start it with: {folder.command('up')}"
            )
        self._address = manifest.dashboard_address
        self._nodes = len(manifest.names)
        self._folder = folder
        self._session = session
        self._token = folder.token()

    async def overview(self) -> Overview:
        overview = await self._request("overview", Overview, None, _PATIENCE_SECONDS)
        overview.dashboard = dashboard_url(self._address, self._token)
        return overview

    async def stop(self) -> None:
        """It is asked, never signalled, so no stale pid can hit a stranger."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        is_asked = False
        while self._folder.is_running():
            if time.monotonic() > deadline:
                raise Failure(f"the devnet in {self._folder.path} has not stopped; try again")
            if not is_asked:
                try:  # it does not listen yet while it starts, and no longer while it stops
                    await self._request("stop", dict[str, str], {}, _PATIENCE_SECONDS)
                    is_asked = True
                except _NoAnswer:
                    if time.monotonic() > deadline:
                        raise
            await asyncio.sleep(0.02)

    async def inject(self, fault: Mapping[str, object]) -> list[str]:
        """Returns warnings."""
        await self.call("fault", dict[str, list[str]], fault)
        nodes = (await self.overview()).nodes
        faulty = [n for n in nodes if not all(kind_named(kind).is_harmless for kind in n.faults)]
        excess = excess_of_faults(Powers([n.power for n in nodes]), sum(n.power for n in faulty))
        return [f"{excess}; the chain may stall"] if excess else []

    async def try_out(self, wish: Wish) -> list[str]:
        """Raises if it would be refused. Returns warnings."""
        return (await self.change(replace(wish, is_trial=True))).warnings

    async def change(self, wish: Wish) -> Changed:
        return await self._request("change", Changed, wish, _CHANGE_SECONDS)

    async def call(self, route: str, kind: type[T], body: object) -> T:
        """A control that the launcher answers only once the nodes have obeyed."""
        seconds = obedience_seconds(self._nodes) + _PATIENCE_SECONDS
        return await self._request(route, kind, body, seconds)

    async def _request(self, route: str, kind: type[T], body: object, seconds: float) -> T:
        url, path = f"http://{self._address}/api/{route}", self._folder.path
        try:
            return await request(
                self._session, url, kind, body=body, token=self._token, seconds=seconds
            )
        except Refused as refusal:
            raise (InputError if refusal.status == 400 else Failure)(str(refusal)) from None
        except Unreachable as problem:
            if not self._folder.is_running():
                raise _NoAnswer(
                    f"the devnet in {path} has stopped; start it with: {self._folder.command('up')}"
                ) from None
            raise _NoAnswer(
                f"the launcher of {path} does not answer ({problem}); "
                "it may be starting, stopping or suspended, so try again"
            ) from None


async def ask_launcher(folder: Folder, work: Callable[[LauncherClient], Awaitable[T]]) -> T:
    async with new_session() as session:
        return await work(LauncherClient(folder, session))


class _NoAnswer(Failure):
    """The launcher was not reached."""
