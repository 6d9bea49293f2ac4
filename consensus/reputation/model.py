"""The paper's formulas: from a success rate to a fuzzy set, a degree and a weight."""

from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from consensus.reputation.curves import MEMBERSHIP, NON_MEMBERSHIP
from consensus.reputation.fixed import ONE, exact, power, to_decimal, to_fixed
from consensus.reputation.settings import Settings
from consensus.reputation.uninorms import UNINORMS

_REMEMBERED_DEGREES = 4096
_FLAWLESS_HEIGHTS = 100_000


class FuzzySet(NamedTuple):
    membership: Decimal  # μ
    non_membership: Decimal  # ν
    hesitation: Decimal  # π, the intuitionistic index


def reputation_degree(fuzzy: FuzzySet, alpha: Decimal, beta: Decimal, r0: Decimal | None) -> int:
    """RepD = r₀ · (r / r₀)^(π^α), where r = μ / (μ + ν) and r₀ is βr unless it is fixed."""
    if not fuzzy.membership:
        return 0  # the formula would be 0 / 0
    with exact():
        rating = fuzzy.membership / (fuzzy.membership + fuzzy.non_membership)
        # The paper requires r₀ < r, so a fixed r₀ must not lift a worse rating.
        base = beta * rating if r0 is None else min(r0, rating)
        uncertainty = power(max(fuzzy.hesitation, Decimal(0)), alpha)
        return to_fixed(base * power(rating / base, uncertainty))


class Model:
    """The formulas under one choice of settings. Rates, degrees and weights are in billionths."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._uninorm = UNINORMS[settings.uninorm]
        self.neutral = to_fixed(settings.neutral)
        self.threshold = (
            self.neutral if settings.threshold is None else to_fixed(settings.threshold)
        )
        self.degree = lru_cache(_REMEMBERED_DEGREES)(self._degree)

    def fuzzy_set(self, rate: int) -> FuzzySet:
        with exact():
            x = to_decimal(rate)
            membership = MEMBERSHIP[self._settings.membership](x)
            non_membership = NON_MEMBERSHIP[self._settings.non_membership](x)
            # Rounding off the last digits keeps noise from making π, and so π^α, non-zero.
            return FuzzySet(membership, non_membership, round(1 - membership - non_membership, 15))

    def next_weight(self, degree: int, weight: int) -> int:
        """w(t) = U(RepD(t), w(t - 1))."""
        return self._uninorm(degree, weight, self.neutral)

    @cached_property
    def flawless_weight(self) -> int:
        """Where the weight of a validator that never fails comes to rest."""
        weight = self.neutral
        for _ in range(_FLAWLESS_HEIGHTS):
            previous, weight = weight, self.next_weight(self.degree(ONE), weight)
            if weight == previous:
                break
        return weight

    def _degree(self, rate: int) -> int:
        settings = self._settings
        return reputation_degree(self.fuzzy_set(rate), settings.alpha, settings.beta, settings.r0)
