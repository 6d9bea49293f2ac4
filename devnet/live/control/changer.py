"""`add` and `remove`: checks a change, readies its node, and sees it through on the chain."""

import asyncio
import time

from msgspec.structs import replace

from consensus.chain.messages import Change
from consensus.errors import InputError
from consensus.names import is_short_form
from consensus.power import Powers
from devnet.faults.fault import silenced
from devnet.live.control.director import Director, obedience_seconds
from devnet.live.control.newcomers import Newcomers
from devnet.live.control.operators import Operators
from devnet.live.control.wishes import Changed, Wish
from devnet.live.layout.folder import Folder
from devnet.live.monitor.lineup import Watched
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.requests import Unreachable
from node.api.shapes import Validators, everyone_in
from node.api.views import percentage
from node.errors import Failure

_LOOK_SECONDS = 0.02
_LAG_HEIGHTS = 2  # that a node which has caught up may seem to have, as each is asked in its turn
_MOST_HEIGHTS_TO_APPROVE = 20


class Changer:
    """Each step is skipped if it has been done, so one that was cut short can be asked again."""

    def __init__(
        self,
        observer: Observer,
        director: Director,
        folder: Folder,
        operators: Operators,
        newcomers: Newcomers,
    ) -> None:
        self._observer = observer
        self._director = director
        self._folder = folder
        self._operators = operators
        self._newcomers = newcomers
        self._one_at_a_time = asyncio.Lock()

    async def change(self, wish: Wish) -> Changed:
        async with self._one_at_a_time:
            name, view = self._name_in(wish), await self._look()
            power = replace(wish, name=name).power_among(view)
            is_new = name not in self._observer.lineup.names
            is_change = await self._check(wish, name, power, view)
            result = Changed(name, power, self._warnings(name, power, view) if is_change else [])
            if wish.is_trial:
                return result
            if is_new:
                self._newcomers.start(name, wish.region)
            node = self._observer.lineup.find(name)
            if node.url and not node.power and not wish.is_removal:
                await self._until_caught_up(node)
            if is_change:
                result.height = await self._put_in_force(node, power)
            result.url, result.summary = node.url, _in_words(node, result)
            return result

    def _name_in(self, wish: Wish) -> str:
        """To `add`, the first letters of a long name are a new name."""
        if wish.is_removal or is_short_form(wish.name):
            return self._observer.lineup.find(wish.name).name
        return wish.name

    async def _look(self) -> Validators:
        try:
            return await self._operators.look()
        except Unreachable as problem:
            heal = self._folder.command("heal")
            raise Failure(f"{problem}; bring the nodes back with: {heal}") from None

    async def _check(self, wish: Wish, name: str, power: int, view: Validators) -> bool:
        """Returns whether the validators are to change."""
        known = everyone_in(view)
        if name not in self._observer.lineup.names:
            keys = [each.public_key for each in known.values()]
            key = self._newcomers.check(name, wish.region, keys)
        elif wish.region is not None and wish.region != self._director.regions.get(name):
            raise InputError(f"{name} has its place already; only a new node takes a region")
        else:
            key = self._key_of(name, view)
        if known.get(name) in view.coming and known[name].power == power:
            return True
        if not power and not (name in known and known[name].power):
            if wish.is_removal:
                crash = self._folder.command(f"fault {name} crash")
                raise InputError(f"{name} is an observer already; to stop it, use: {crash}")
            return False
        await self._operators.try_out(Change(name, key, power))
        if shortage := self._shortage_now():
            raise Failure(
                f"{shortage}, so no change can be approved; "
                f"bring the others back with: {self._folder.command('heal')}"
            )
        return True

    def _key_of(self, name: str, view: Validators) -> bytes:
        known = everyone_in(view).get(name)
        return bytes.fromhex(known.public_key) if known else self._folder.home(name).key().public

    def _warnings(self, name: str, power: int, view: Validators) -> list[str]:
        after = {each.name: each.power for each in everyone_in(view).values()} | {name: power}
        if shortage := self._shortage(after, awaited=name):
            heal = self._folder.command("heal")
            return [f"after this change {shortage}; the chain will halt until you run: {heal}"]
        return []

    def _shortage_now(self) -> str | None:
        return self._shortage({node.name: node.power for node in self._observer.nodes})

    def _shortage(self, power: dict[str, int], awaited: str | None = None) -> str | None:
        """In words, if those that run are no quorum. An `awaited` observer may yet be starting."""
        silent = silenced(span.fault for span in self._director.schedule.on())
        nodes = [node for node in self._director.nodes if node.power or node.name != awaited]
        silent |= {node.name for node in nodes if not node.answers}
        powers, held = Powers(list(power.values())), sum(power[n] for n in power.keys() - silent)
        if held >= powers.quorum:
            return None
        share = percentage(held, powers.total)
        return f"the running validators hold {share} of the power, which is not over two thirds"

    async def _until_caught_up(self, node: Watched) -> None:
        """For as long as it gains on the others. One that a fault keeps down is not waited for."""
        director, least_lag, gained_at = self._director, None, time.monotonic()
        seconds = obedience_seconds(len(director.nodes)) + director.block_patience_ms / 1000
        director.failures.pop(node.name, None)
        while node.name not in silenced(span.fault for span in director.schedule.on()):
            if error := director.failures.get(node.name):
                raise error
            if node.answers and node.status and node.status.peers:
                lag = self._observer.height - node.height
                if lag <= _LAG_HEIGHTS or not (node.status.syncing or lag > self._heights_a_poll()):
                    return
                if least_lag is None or lag < least_lag:
                    least_lag, gained_at = lag, time.monotonic()
            if time.monotonic() - gained_at > seconds:
                raise Failure(
                    f"{node.short_name} has not gained on the others for {seconds:.0f} s, so it "
                    f"stays an observer; see {self._folder.command('logs')}, and add it again"
                )
            await asyncio.sleep(_LOOK_SECONDS)

    def _heights_a_poll(self) -> float:
        return 2 * self._observer.poll_seconds * self._observer.blocks_per_second()

    async def _put_in_force(self, node: Watched, power: int) -> int:
        observer, began, first_height = self._observer, time.monotonic(), self._observer.height
        patience_ms = self._director.block_patience_ms

        def check_patience() -> None:
            is_overdue = observer.height - first_height > _MOST_HEIGHTS_TO_APPROVE
            if 1000 * (time.monotonic() - began) > patience_ms and (
                is_overdue or observer.silence_ms > patience_ms
            ):
                raise Failure(
                    f"the change of {node.short_name} is not in force "
                    f"({observer.stall() or 'too few approvals have reached a block'}); those "
                    "given stand, so it may still come; heal any fault, and ask for it again"
                )

        key = self._key_of(node.name, await self._look())
        await self._operators.approve(Change(node.name, key, power), check_patience)
        while node.power != power or (height := self._height_of_change(node)) is None:
            check_patience()
            await asyncio.sleep(_LOOK_SECONDS)
        await self._until_all_have(height)
        return height

    def _height_of_change(self, node: Watched) -> int | None:
        """None until the history has been read that far."""
        history = self._observer.history
        own = [each for each in history.changes if each[1].validator == node.number]
        has_read = self._observer.reputation and history.height >= self._observer.reputation.height
        return own[-1][0] if own and has_read else None

    async def _until_all_have(self, height: int) -> None:
        """So that whichever node is asked next knows of it. A halted chain is not waited for."""
        director = self._director
        deadline = time.monotonic() + director.block_patience_ms / 1000
        while time.monotonic() < deadline:
            faults = [span.fault for span in director.schedule.on()]
            well = [n for n in director.nodes if not any(f.involves(n.name) for f in faults)]
            if self._shortage_now() or all(node.height >= height for node in well if node.answers):
                return
            await asyncio.sleep(_LOOK_SECONDS)


def _in_words(node: Watched, result: Changed) -> str:
    if result.height is None:
        role = "follows the chain as an observer" if node.answers else "is an observer, and is down"
        return f"{node.short_name} {role}"
    role = f"has power {result.power:,}" if result.power else "has no power, and only observes,"
    return f"{node.short_name} {role} from height {result.height:,}"
