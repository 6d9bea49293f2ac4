"""What the policies on the paper's model share: all but what counts as a success."""

from typing import ClassVar

import msgspec

from consensus.crypto.draws import Draws
from consensus.reputation.fixed import ONE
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
    NEWCOMER = "starts at the neutral weight, with no past, so each early outcome counts for much"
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


class Recent(Account):
    outcomes: bytes = b""  # the window, one byte each, newest last
    probation_heights: int = 0


class ForgetfulPolicy(FuzzyPolicy):
    """Its rate runs over a window of the latest outcomes."""

    READS: ClassVar[tuple[str, ...]] = (*FuzzyPolicy.READS, "window")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        penalty = settings.miss_penalty
        self._miss_penalty = (2 * settings.window + 2) // 3 if penalty is None else penalty

    @classmethod
    def overruled(cls, settings: Settings) -> dict[str, str]:
        idle = super().overruled(settings)
        if settings.window == 1:  # the rate is 0 or 1, where all curves meet
            idle |= dict.fromkeys(("membership", "non_membership", "alpha"), "while window is 1")
        return idle

    def _count(self, account: Recent, success: bool) -> None:
        outcomes = (account.outcomes + (b"\1" if success else b"\0"))[-self._settings.window :]
        account.outcomes = outcomes
        self._weigh(account, success, ONE * outcomes.count(1) // len(outcomes))
