"""Membership and non-membership curves on [0, 1]. Call them inside `fixed.exact()`.

The paper names these families and gives a formula for `exponential` and `quadratic` only. The
other constants keep μ + ν ≤ 1 beside `quadratic`, which a plain √x, say, would not.
"""

from collections.abc import Callable
from decimal import Decimal

Curve = Callable[[Decimal], Decimal]

_E = Decimal("2.7182818284590452354")


def _logistic(x: Decimal) -> Decimal:
    return 1 / (1 + (-x).exp())


def _from_zero_to_one(shape: Curve) -> Curve:
    def curve(x: Decimal) -> Decimal:
        low, high = shape(Decimal(0)), shape(Decimal(1))
        return (shape(x) - low) / (high - low)

    return curve


MEMBERSHIP: dict[str, Curve] = {
    "linear": lambda x: x,
    "logarithmic": lambda x: (1 + (_E - 1) * x).ln(),
    "square-root": lambda x: (1 + 3 * x).sqrt() - 1,
    "exponential": lambda x: (x.exp() - 1) / (_E - 1),
    "polynomial": lambda x: x * x,
    "logistic": _from_zero_to_one(lambda x: _logistic(3 * x)),
    "hyperbolic": lambda x: 2 * x / (1 + x),
    "sigmoid": _from_zero_to_one(lambda x: _logistic(10 * x - 5)),
}

NON_MEMBERSHIP: dict[str, Curve] = {
    "linear": lambda x: 1 - x,
    "quadratic": lambda x: (1 - x) * (1 - x),
    "negative-logarithmic": lambda x: 1 - (1 + 9 * x).log10(),
}
