"""Talk to the launcher of a running devnet."""

import asyncio
import time
from typing import TypeVar

import aiohttp

from consensus.errors import InputError
from devnet.launcher.folder import Folder
from devnet.launcher.launch import dashboard_url
from devnet.monitor.overview import Overview
from devnet.monitor.requests import Refused, Unreachable, request
from node.errors import Failure

T = TypeVar("T")

_PATIENCE_SECONDS = 30


class LauncherClient:
    def __init__(self, folder: Folder, session: aiohttp.ClientSession) -> None:
        self._address = folder.manifest().dashboard_address
        if not folder.is_running():
            raise InputError(
                f"the devnet in {folder.path} is not running; start it with: amends up"
            )
        self._folder = folder
        self._session = session
        self._token = folder.token()

    async def overview(self) -> Overview:
        overview = await self.call("overview", Overview)
        overview.dashboard = dashboard_url(self._address, self._token)
        return overview

    async def stop(self) -> None:
        """It is asked, never signalled, so no stale pid can hit a stranger."""
        await self.call("stop", dict[str, str], {})
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._folder.is_running():
            if time.monotonic() > deadline:
                raise Failure(f"the devnet in {self._folder.path} has not stopped; try again")
            await asyncio.sleep(0.02)

    async def call(self, route: str, kind: type[T], body: object = None) -> T:
        url = f"http://{self._address}/api/{route}"
        try:
            return await request(
                self._session, url, kind, body=body, token=self._token, seconds=_PATIENCE_SECONDS
            )
        except Refused as refusal:
            raise (InputError if refusal.status == 400 else Failure)(str(refusal)) from None
        except Unreachable as problem:
            raise Failure(
                f"the launcher of {self._folder.path} does not answer ({problem}); "
                "it may be starting or stopping, so try again"
            ) from None
