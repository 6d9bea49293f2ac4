"""Arithmetic that gives the same digits everywhere: one differing bit could split a network.

Rates, degrees and weights are integers, in billionths. Curves are evaluated in `decimal`, inside
`exact()`, with only the operations that it rounds correctly.
"""

from contextlib import AbstractContextManager
from decimal import (
    ROUND_HALF_EVEN,
    Context,
    Decimal,
    DivisionByZero,
    InvalidOperation,
    localcontext,
)
from typing import Final

ONE: Final = 10**9

# Every field is given, since those left out would come from the mutable DefaultContext.
_CONTEXT = Context(
    prec=20,
    rounding=ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    flags=[],
    traps=[InvalidOperation, DivisionByZero],
)


def exact() -> AbstractContextManager[Context]:
    return localcontext(_CONTEXT)


def to_fixed(value: Decimal) -> int:
    with exact():
        return int((value * ONE).to_integral_value())


def to_decimal(value: int) -> Decimal:
    with exact():
        return Decimal(value) / ONE


def in_words(value: int) -> str:
    with exact():
        return f"{to_decimal(value):.2f}"


def power(base: Decimal, exponent: Decimal) -> Decimal:
    """`exp` and `ln` are correctly rounded, while `**` is not promised to be."""
    return (exponent * base.ln()).exp() if base else Decimal(0)
