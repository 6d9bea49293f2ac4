"""The paper's model, exactly: the rate runs over a validator's whole life."""

from collections.abc import Sequence
from typing import Any

import msgspec

from consensus.reputation.fixed import ONE
from consensus.reputation.policies.fuzzy import Account, FuzzyPolicy
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings


class _Lifetime(Account):
    successes: int = 0
    attempts: int = 0


class PaperPolicy(FuzzyPolicy):
    DRAWS_BY_POWER = False  # the paper claims to spread turns more widely than stake does

    def __init__(self, validators: int, settings: Settings) -> None:
        super().__init__(settings)
        self._accounts = [_Lifetime(self._model.neutral) for _ in range(validators)]

    def change_powers(self, powers: Sequence[int]) -> None:
        self._accounts += [_Lifetime(self._model.neutral) for _ in powers[len(self._accounts) :]]

    def observe(self, block: BlockFacts) -> None:
        for account, outcome in zip(self._accounts, block.settled, strict=False):
            if outcome is None:
                continue
            account.successes += outcome.success
            account.attempts += 1
            self._weigh(account, outcome.success, ONE * account.successes // account.attempts)

    def standings(self) -> list[Standing]:
        return [self._standing(account) for account in self._accounts]

    def save(self) -> object:
        return self._accounts

    def restore(self, saved: Any) -> None:
        self._accounts = msgspec.convert(saved, list[_Lifetime])
