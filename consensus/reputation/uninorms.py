"""Operators that fold a degree into a weight. Arguments and results are in billionths."""

from collections.abc import Callable

from consensus.reputation.fixed import ONE

Uninorm = Callable[[int, int, int], int]

CROSS_RATIO_MARGIN = ONE // 100


def fodor(x: int, y: int, neutral: int) -> int:
    """The product below the neutral element, the probabilistic sum above, the mean between."""
    if x <= neutral and y <= neutral:
        return x * y // neutral
    if x >= neutral and y >= neutral:
        return ONE - (ONE - x) * (ONE - y) // (ONE - neutral)
    return (x + y) // 2


def min_max(x: int, y: int, neutral: int) -> int:
    if x <= neutral and y <= neutral:
        return min(x, y)
    if x >= neutral and y >= neutral:
        return max(x, y)
    return (x + y) // 2


def cross_ratio(x: int, y: int, neutral: int) -> int:
    """Multiplies odds. Values stay off 0 and 1, from where there would be no way back."""
    x, y = _off_the_ends(x), _off_the_ends(y)
    good = x * y * (ONE - neutral)
    bad = (ONE - x) * (ONE - y) * neutral
    return _off_the_ends(ONE * good // (good + bad))


def reinforcement(degree: int, weight: int, neutral: int) -> str:
    """Which region of the uninorm a pair falls in."""
    if degree >= neutral and weight >= neutral:
        return "positive"
    if degree <= neutral and weight <= neutral:
        return "negative"
    return "average"


def _off_the_ends(value: int) -> int:
    return min(max(value, CROSS_RATIO_MARGIN), ONE - CROSS_RATIO_MARGIN)


UNINORMS: dict[str, Uninorm] = {"fodor": fodor, "min-max": min_max, "cross-ratio": cross_ratio}
