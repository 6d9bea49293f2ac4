"""One operator's word on a change of validators, given to the operator's own node."""

import asyncio
import time
from typing import TypeVar

import aiohttp

from amends.cli.printing import warn
from consensus.chain.messages import Change
from consensus.errors import InputError, suggestion
from consensus.names import full_name
from consensus.power import Powers
from devnet.live.layout.shell import shell_word
from devnet.live.monitor.requests import Refused, Unreachable, request
from node.admitting import admit
from node.api.approvals import PATH, signed_order
from node.api.shapes import BlockView, Status, Validators, ValidatorView, everyone_in
from node.api.views import percentage
from node.errors import Failure
from node.home import Home, public_key_of, split_address

T = TypeVar("T")

_LOOK_SECONDS = 0.1
_PATIENCE_SECONDS = 20  # and a few heights more
_PATIENCE_HEIGHTS = 10
_OWN_HOST = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}


class Operator:
    def __init__(self, home: Home, session: aiohttp.ClientSession) -> None:
        self._home = home
        self._session = session
        self._genesis, self._config, self._key = home.genesis(), home.config(), home.key()
        host, port = split_address(self._config.api)
        address = f"{_OWN_HOST[host]}:{port}" if host in _OWN_HOST else self._config.api
        self._url = f"http://{address}"

    async def approve(self, name: str, power: int, public_key: str | None, is_trial: bool) -> str:
        """Returns what came of it."""
        status = await self._ask("/status", Status)
        if status.genesis_hash != self._genesis.hash.hex():
            raise InputError(f"the node at {self._url} runs another chain; check api in the config")
        view = await self._ask("/validators", Validators)
        known = everyone_in(view)
        change = Change(*self._identify(name, public_key, known), power)
        if power == 0 and change.name not in known:
            return self._admit(change, status, view, is_trial)
        await self._order(change, view, is_trial=True)
        _warn_of_rivals(change, view, status.name)
        await self._warn_of_a_halt(change, view, status)
        if is_trial:
            return "This node would approve that. Nothing was changed"
        await self._order(change, view, is_trial=False)
        return await self._until_recorded(change, status.name)

    def _identify(
        self, name: str, public_key: str | None, known: dict[str, ValidatorView]
    ) -> tuple[str, bytes]:
        if public_key is not None:
            return name, public_key_of(name, public_key.strip())
        keys = self._config.keys | {each.name: each.public_key for each in known.values()}
        try:
            name = full_name(name, list(keys))
        except InputError:
            raise InputError(
                f"neither the chain nor config.toml knows {name!r}; a newcomer needs "
                f"--public-key, or else {suggestion(name, keys)}"
            ) from None
        return name, bytes.fromhex(keys[name])

    def _admit(self, change: Change, status: Status, view: Validators, is_trial: bool) -> str:
        """An observer is this node's business alone, and none of the chain's."""
        name, key = change.name, change.public_key
        taken = [(each.name, bytes.fromhex(each.public_key)) for each in everyone_in(view).values()]
        listed = self._config.public_keys()
        for other, its_key in (*taken, *listed.items(), (status.name, self._key.public)):
            if its_key == key and other != name:
                raise InputError(f"that key is {other}'s; a new name needs a new key")
            if its_key != key and other.casefold() == name.casefold():
                raise InputError(f"the name {other} has another key; a new key needs a new name")
        if any(each.name == name and status.name in each.approved_by for each in view.proposed):
            warn(f"this node has approved power for {name}, and that approval stands")
        if is_trial:
            return f"This node would admit {name} as an observer. Nothing was changed"
        if name not in listed:
            admit(self._home, name, key)
        return f"{name} may link to {status.name} as an observer; its key is in config.toml"

    async def _warn_of_a_halt(self, change: Change, view: Validators, status: Status) -> None:
        running = {status.name, *status.peers}
        if self._config.relay and view.height:  # then it hears of most only through others
            block = await self._ask(f"/blocks/{view.height}", BlockView)
            running |= {each.validator for each in block.precommits}
        after = {name: each.power for name, each in everyone_in(view).items()}
        if change.name not in after:  # a link counts only if it is to that very key
            running.discard(change.name)
            if any(self._config.public_keys().get(n) == change.public_key for n in status.peers):
                running.add(change.name)
        after[change.name] = change.power
        powers = Powers(list(after.values()))
        if (held := sum(after.get(name, 0) for name in running)) < powers.quorum:
            missing = [name for name, power in after.items() if power and name not in running]
            warn(
                f"after this change the validators that {status.name} sees running would hold "
                f"{percentage(held, powers.total)} of the power, which is not over two thirds; "
                f"the chain would halt until more of these run: {', '.join(missing)}"
            )

    async def _order(self, change: Change, view: Validators, is_trial: bool) -> None:
        order = signed_order(self._key, self._genesis.hash, change, view.height, is_trial)
        await self._ask(PATH, dict[str, str], order)

    async def _until_recorded(self, change: Change, own_name: str) -> str:
        """A node that restarts forgets an approval that no block has carried."""
        timing = self._genesis.timing
        height_seconds = (timing.block_interval_ms + timing.propose_timeout_ms) / 1000
        deadline = time.monotonic() + _PATIENCE_SECONDS + _PATIENCE_HEIGHTS * height_seconds
        while time.monotonic() < deadline:
            if outcome := _outcome(change, await self._ask("/validators", Validators), own_name):
                return outcome
            await asyncio.sleep(_LOOK_SECONDS)
        raise Failure(
            f"no block has carried this approval yet, though {own_name} keeps offering it until "
            f"it restarts; see whether the chain has halted: amends status --url {self._url}"
        )

    async def _ask(self, path: str, kind: type[T], body: object = None) -> T:
        try:
            return await request(self._session, self._url + path, kind, body=body)
        except Unreachable as problem:
            if isinstance(problem, Refused) and problem.status in (400, 403):
                raise InputError(str(problem)) from None
            if isinstance(problem, Refused) and problem.status != 404:
                raise Failure(str(problem)) from None
            raise Failure(
                f"no node of this release answers at {self._url} ({problem}); start it with: "
                f"amends node --home {shell_word(self._home.path)}"
            ) from None


def _is_for(entry: ValidatorView, change: Change) -> bool:
    return Change(entry.name, bytes.fromhex(entry.public_key), entry.power) == change


def _warn_of_rivals(change: Change, view: Validators, own_name: str) -> None:
    for each in view.proposed:
        others = [name for name in each.approved_by if name != own_name]
        if each.name == change.name and others and not _is_for(each, change):
            is_same_key = each.public_key == change.public_key.hex()
            what = f"the power {each.power:,}" if is_same_key else f"the key {each.public_key}"
            warn(
                f"{', '.join(others)} approved {each.name} with {what}; only like approvals add up"
            )


def _outcome(change: Change, view: Validators, own_name: str) -> str | None:
    role = f"power {change.power:,}" if change.power else "no power"
    if (known := everyone_in(view).get(change.name)) and _is_for(known, change):
        heights = [each.height for each in view.coming if each.name == change.name]
        since = f"from height {heights[-1]:,}" if heights else "now"
        return f"Approved by a quorum: {change.name} has {role} {since}"
    for each in view.proposed:
        if _is_for(each, change) and own_name in each.approved_by:
            return (
                f"Approved by {', '.join(each.approved_by)}, with power {each.approved_power:,} of "
                f"the {view.quorum:,} that it takes to give {change.name} {role}"
            )
    return None
