"""Moments as arrays with an entry for each validator. They are whole ms, or `NEVER`."""

from functools import cache
from math import inf
from typing import Final

import numpy
from numpy.typing import NDArray

Times = NDArray[numpy.float64]
Flags = NDArray[numpy.bool_]
Numbers = NDArray[numpy.int64]

NEVER: Final = inf


@cache
def never(validators: int) -> Times:
    times = numpy.full(validators, NEVER)
    times.flags.writeable = False
    return times


def only(flags: Flags, times: Times) -> Times:
    return numpy.where(flags, times, NEVER)


def before(limits: Times, times: Times) -> Times:
    """What has not happened before its limit never does."""
    return numpy.where(times < limits, times, NEVER)


def earliest(times: Times) -> float:
    return times.item(times.argmin())  # for a few validators, much quicker than `min`


def indices(flags: Flags) -> list[int]:
    chosen: list[int] = flags.nonzero()[0].tolist()
    return chosen
