"""The Cosmos SDK's slashing rules, applied to proposing only."""

from collections.abc import Sequence
from typing import Any

import msgspec

from consensus.crypto.draws import Draws
from consensus.power import Powers
from consensus.reputation.fixed import ONE
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.rotation import Rotation, RotationByPower
from consensus.reputation.settings import Settings

_WINDOW_HEIGHTS = 100
_MOST_MISSED_VOTES = 50
_JAIL_HEIGHTS = 120  # the SDK's 600 s, at 5 s a block
_FREE = Standing(ONE, True, "trusted")


class _Account(msgspec.Struct, array_like=True):
    missed_votes: bytes = b""  # the window, one byte each
    jailed_until: int | None = None
    tombstoned: bool = False


class CosmosPolicy(BuiltIn):
    READS = ()
    NEWCOMER = "has no missed vote against it, and starts at the back of the rotation"

    def __init__(self, validators: int, settings: Settings) -> None:
        self._accounts = [_Account() for _ in range(validators)]
        self._present: Sequence[int] = range(validators)
        self._rotation = Rotation()

    def set_powers(self, powers: Sequence[int]) -> None:
        self._rotation = RotationByPower(powers)

    def change_powers(self, powers: Sequence[int]) -> None:
        self._accounts += [_Account() for _ in powers[len(self._accounts) :]]
        self._present = Powers(powers).present
        self._rotation.change_powers(powers)

    def observe(self, block: BlockFacts) -> None:
        free, jailed = self._free_and_jailed()
        self._rotation.advance(free or jailed)
        for index in block.accused:
            self._accounts[index].tombstoned = True
        if not block.voters and not block.settled:
            return  # the first block carries no votes
        for index, account in enumerate(self._accounts):
            voted = index in block.voters
            if index in block.absent:
                if account.jailed_until is not None:
                    account.jailed_until += 1
            elif account.jailed_until is None:
                window = (account.missed_votes + bytes([not voted]))[-_WINDOW_HEIGHTS:]
                account.missed_votes = window
                if window.count(1) > _MOST_MISSED_VOTES:
                    account.missed_votes, account.jailed_until = b"", block.height + _JAIL_HEIGHTS
            elif voted and block.height >= account.jailed_until:
                account.jailed_until = None

    def standings(self) -> list[Standing]:
        return [_standing(account) for account in self._accounts]

    def order(self, height: int, draws: Draws) -> list[int]:
        free, jailed = self._free_and_jailed()
        return self._rotation.order(free, height) + self._rotation.order(jailed, height)

    def save(self) -> object:
        priorities = self._rotation.priorities
        return self._accounts if priorities is None else [self._accounts, priorities]

    def restore(self, saved: Any) -> None:
        if self._rotation.priorities is not None:
            saved, self._rotation.priorities = saved
        self._accounts = msgspec.convert(saved, list[_Account])

    def _free_and_jailed(self) -> tuple[list[int], list[int]]:
        free: list[int] = []
        jailed: list[int] = []
        for index in self._present:
            account = self._accounts[index]
            is_free = account.jailed_until is None and not account.tombstoned
            (free if is_free else jailed).append(index)
        return free, jailed


def _standing(account: _Account) -> Standing:
    if account.tombstoned:
        return Standing(0, False, "excluded", note="jailed for ever, for equivocation")
    if account.jailed_until is not None:
        note = f"jailed until height {account.jailed_until}, for missed votes"
        return Standing(0, False, "excluded", note=note)
    return _FREE
