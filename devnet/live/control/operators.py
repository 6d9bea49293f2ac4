"""The operators of a devnet's validators. The launcher acts for each, with the key in its home."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from consensus.chain.messages import Change
from consensus.chain.state import new_ledger
from consensus.errors import InputError
from devnet.live.control.director import Director
from devnet.live.layout.folder import Folder
from devnet.live.monitor.lineup import Watched
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.requests import Refused, Unreachable, request
from devnet.scenario.changes import ChangePlan
from node.api.approvals import PATH, signed_order
from node.api.shapes import Validators, everyone_in
from node.errors import Failure

_LOOK_SECONDS = 0.05
_REMINDER_SECONDS = 1  # a node that restarts forgets an approval that no block has carried
_HEAD_START_MS = 1500  # unlike a simulated operator, the launcher hears of each height late
_SHORTEST_HEIGHT_MS = 5


class Operators:
    def __init__(self, observer: Observer, director: Director, folder: Folder) -> None:
        self._observer = observer
        self._director = director
        self._folder = folder
        self._latest: Validators | None = None

    async def look(self) -> Validators:
        """Never older than the last look, whichever node answers. Raises `Unreachable`."""
        view = await self._observer.ask("/validators", Validators)
        if self._latest is None or view.height >= self._latest.height:
            self._latest = view
        return self._latest

    async def try_out(self, change: Change) -> None:
        """Raise `InputError` if the chain would refuse it."""
        for node in sorted(self._reachable(), key=lambda each: -each.height):
            await self._observer.poll(node)
            try:
                if node.status and node.status.power:
                    return await self._order(node, change, is_trial=True)
            except Unreachable as problem:
                if isinstance(problem, Refused) and problem.status == 400:
                    raise InputError(str(problem)) from None
        heal = self._folder.command("heal")
        raise Failure(f"no validator answers, so none can approve; bring them back with: {heal}")

    async def approve(self, change: Change, check_patience: Callable[[], None]) -> None:
        """Returns once a block has approved it. All approve, the faulty too."""
        told_at: dict[str, float] = {}
        while True:
            with suppress(Unreachable):
                known = everyone_in(await self.look()).get(change.name)
                if known and known.power == change.power:
                    return
                now = time.monotonic()
                due = [
                    node
                    for node in self._reachable()
                    if node.status and node.status.power
                    if node.name not in told_at or now - told_at[node.name] > _REMINDER_SECONDS
                ]
                told = await asyncio.gather(*(self._tell(node, change) for node in due))
                told_at |= {node.name: now for node, took in zip(due, told, strict=True) if took}
            check_patience()
            await asyncio.sleep(_LOOK_SECONDS)

    async def carry_out(self, plan: ChangePlan) -> None:
        """A scenario's changes, each for its own height."""
        genesis = self._observer.genesis
        if not (plan.changes and new_ledger(genesis).takes_changes):
            return
        head_start = _HEAD_START_MS // max(genesis.timing.block_interval_ms, _SHORTEST_HEIGHT_MS)
        for each, height in zip(plan.changes, plan.approval_heights(), strict=True):
            while self._observer.height + 1 < height - head_start:
                await asyncio.sleep(_LOOK_SECONDS)
            key = self._folder.home(each.validator).key().public
            await self.approve(Change(each.validator, key, each.power, each.at), lambda: None)

    def _reachable(self) -> list[Watched]:
        return [node for node in self._director.nodes if node.answers and not node.is_stopped]

    async def _tell(self, node: Watched, change: Change) -> bool:
        """One that lags may refuse what it will take later."""
        try:
            await self._order(node, change)
        except Unreachable:
            return False
        return True

    async def _order(self, node: Watched, change: Change, *, is_trial: bool = False) -> None:
        key, observer = self._folder.home(node.name).key(), self._observer
        order = signed_order(key, observer.genesis.hash, change, node.height, is_trial)
        await request(observer.session, f"{node.url}{PATH}", dict[str, str], body=order)
