"""The Cosmos SDK's slashing rules, applied to proposing only."""

from typing import Any

import msgspec

from consensus.crypto.draws import Draws
from consensus.reputation.fixed import ONE
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policies.round_robin import rotated
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings

_WINDOW_HEIGHTS = 100
_MOST_MISSED_VOTES = 50
_JAIL_HEIGHTS = 120  # the SDK's 600 s, at 5 s a block


class _Account(msgspec.Struct, array_like=True):
    missed_votes: bytes = b""  # the window, one byte each
    jailed_until: int | None = None
    tombstoned: bool = False


class CosmosPolicy(BuiltIn):
    READS = ()

    def __init__(self, validators: int, settings: Settings) -> None:
        self._accounts = [_Account() for _ in range(validators)]

    def observe(self, block: BlockFacts) -> None:
        for index in block.accused:
            self._accounts[index].tombstoned = True
        if not block.voters and not block.settled:
            return  # the first block carries no votes
        for index, account in enumerate(self._accounts):
            voted = index in block.voters
            if account.jailed_until is None:
                window = (account.missed_votes + bytes([not voted]))[-_WINDOW_HEIGHTS:]
                account.missed_votes = window
                if window.count(1) > _MOST_MISSED_VOTES:
                    account.missed_votes, account.jailed_until = b"", block.height + _JAIL_HEIGHTS
            elif voted and block.height >= account.jailed_until:
                account.jailed_until = None

    def standings(self) -> list[Standing]:
        return [_standing(account) for account in self._accounts]

    def order(self, height: int, draws: Draws) -> list[int]:
        standings = list(enumerate(self.standings()))
        free = [index for index, standing in standings if standing.eligible]
        jailed = [index for index, standing in standings if not standing.eligible]
        return rotated(free, height) + rotated(jailed, height)

    def save(self) -> object:
        return self._accounts

    def restore(self, saved: Any) -> None:
        self._accounts = msgspec.convert(saved, list[_Account])


def _standing(account: _Account) -> Standing:
    if account.tombstoned:
        return Standing(0, False, "excluded", note="jailed for ever, for equivocation")
    if account.jailed_until is not None:
        note = f"jailed until height {account.jailed_until}, for missed votes"
        return Standing(0, False, "excluded", note=note)
    return Standing(ONE, True, "trusted")
