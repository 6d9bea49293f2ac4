"""What the paper's policy and the adaptive one share: all but the way to measure the rate."""

from typing import ClassVar

import msgspec

from consensus.crypto.draws import Draws
from consensus.reputation.model import Model
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import Standing
from consensus.reputation.selection import candidates_first
from consensus.reputation.settings import Settings
from consensus.reputation.uninorms import reinforcement


class Account(msgspec.Struct, array_like=True, gc=False):
    """One validator's figures after its latest outcome."""

    weight: int
    rate: int | None = None
    degree: int | None = None
    reinforcement: str = ""
    succeeded: bool = True


class FuzzyPolicy(BuiltIn):
    READS: ClassVar[tuple[str, ...]] = (
        *("membership", "non_membership", "alpha", "beta", "r0"),
        *("neutral", "uninorm", "threshold", "draw"),
    )
    READS_ON_A_CHAIN_ONLY: ClassVar[tuple[str, ...]] = ("draw",)
    DRAWS_BY_POWER: ClassVar = True

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._model = Model(settings)

    @classmethod
    def overruled(cls, settings: Settings) -> dict[str, str]:
        idle = {}
        if settings.r0 is not None:
            idle["beta"] = "while r0 is set"
        if settings.membership == settings.non_membership == "linear":  # π is 0, and so is π^α
            idle["alpha"] = "while both curves are linear"
        return idle

    def order(self, height: int, draws: Draws) -> list[int]:
        weighted, by_power = self._settings.draw == "weighted", self.DRAWS_BY_POWER
        return candidates_first(self.standings(), draws, weighted=weighted, by_power=by_power)

    def _weigh(self, account: Account, success: bool, rate: int) -> None:
        degree = self._model.degree(rate)
        if account.rate is not None:  # the first outcome leaves w(1) = e
            account.reinforcement = reinforcement(degree, account.weight, self._model.neutral)
            account.weight = self._model.next_weight(degree, account.weight)
        account.rate, account.degree, account.succeeded = rate, degree, success

    def _standing(self, account: Account, on_probation: bool = False, note: str = "") -> Standing:
        eligible = account.weight >= self._model.threshold
        if on_probation:
            label = "on probation"
        elif account.rate is None:
            label = "new"
        elif eligible:
            label = "trusted" if account.succeeded else "slipping"
        else:
            label = "recovering" if account.succeeded else "excluded"
        return Standing(
            account.weight,
            eligible,
            label,
            account.rate,
            account.degree,
            account.reinforcement,
            note,
        )
