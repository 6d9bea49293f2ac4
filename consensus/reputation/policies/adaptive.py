"""The paper's model with a rate that forgets, and that takes a missed turn seriously."""

from collections.abc import Sequence
from typing import Any

import msgspec

from consensus.power import Powers
from consensus.reputation.policies.fuzzy import ForgetfulPolicy, Recent
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings

GOOD_PROPOSALS_PER_STRIKE = 10
QUIET_HEIGHTS_PER_STRIKE = 500
_MAX_STRIKES = 16
_EQUIVOCATION = 0  # in place of a strike's number
_PUNISHMENTS = ("miss_penalty", "max_probation", "equivocation_probation")


class _Account(Recent):
    strikes: int = 0
    good_proposals: int = 0
    quiet_heights: int = 0
    # What brought the probation. This is hashed, so it holds no words.
    offence_height: int = 0
    offence_strike: int = _EQUIVOCATION


class AdaptivePolicy(ForgetfulPolicy):
    READS = (*ForgetfulPolicy.READS, *_PUNISHMENTS)
    READS_ON_A_CHAIN_ONLY = (*ForgetfulPolicy.READS_ON_A_CHAIN_ONLY, *_PUNISHMENTS)

    def __init__(self, validators: int, settings: Settings) -> None:
        super().__init__(settings)
        self._accounts = [_Account(self._model.neutral) for _ in range(validators)]
        self._present_count = validators

    @classmethod
    def overruled(cls, settings: Settings) -> dict[str, str]:
        idle = super().overruled(settings)
        if settings.equivocation_probation > settings.max_probation:
            idle["equivocation_probation"] = "beyond max_probation"
        return idle

    def change_powers(self, powers: Sequence[int]) -> None:
        self._accounts += [_Account(self._model.neutral) for _ in powers[len(self._accounts) :]]
        self._present_count = len(Powers(powers).present)

    def observe(self, block: BlockFacts) -> None:
        for account, outcome in zip(self._accounts, block.settled, strict=False):
            if outcome is None:
                continue
            self._count(account, outcome.success and not account.probation_heights)
            if account.probation_heights:
                account.probation_heights -= 1
            elif account.strikes:
                account.quiet_heights += 1
                self._forgive(account)
        if block.proposer is not None and (account := self._accounts[block.proposer]).strikes:
            account.good_proposals += 1
            self._forgive(account)
        # The block itself proves these, so they need not wait for its height to settle.
        for index in block.missed:
            self._strike(self._accounts[index], block.height)
        for index in block.accused:
            probation = self._settings.equivocation_probation
            self._punish(self._accounts[index], probation, block.height, _EQUIVOCATION)

    def standings(self) -> list[Standing]:
        return [
            self._standing(account, account.probation_heights > 0, _probation_note(account))
            for account in self._accounts
        ]

    def save(self) -> object:
        return self._accounts

    def restore(self, saved: Any) -> None:
        self._accounts = msgspec.convert(saved, list[_Account])

    def _strike(self, account: _Account, height: int) -> None:
        """The first missed turn brings no probation; each further one at least triples it."""
        probation = 2 * self._present_count * (3**account.strikes - 1)
        account.strikes = min(account.strikes + 1, _MAX_STRIKES)
        account.good_proposals = account.quiet_heights = 0
        self._punish(account, probation, height, account.strikes)

    def _punish(self, account: _Account, probation_heights: int, height: int, strike: int) -> None:
        for _ in range(self._miss_penalty):
            self._count(account, success=False)
        probation_heights = min(probation_heights, self._settings.max_probation)
        if probation_heights > account.probation_heights:
            account.probation_heights = probation_heights
            account.offence_height, account.offence_strike = height, strike

    def _forgive(self, account: _Account) -> None:
        if (
            account.good_proposals >= GOOD_PROPOSALS_PER_STRIKE
            or account.quiet_heights >= QUIET_HEIGHTS_PER_STRIKE
        ):
            account.strikes -= 1
            account.good_proposals = account.quiet_heights = 0


def _probation_note(account: _Account) -> str:
    if not account.probation_heights:
        return ""
    strike = account.offence_strike
    offence = "evidence of equivocation" if strike == _EQUIVOCATION else f"strike {strike}"
    return (
        f"probation after {offence} at height {account.offence_height}: "
        f"{account.probation_heights} heights to go"
    )
