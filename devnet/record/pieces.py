"""A history's columns by validator, in pieces, since a long one does not fit in memory whole."""

from collections.abc import Iterator
from typing import Any

import numpy
from numpy.typing import NDArray

from devnet.record.column import Column
from devnet.record.history import History

ByValidator = Column | bytearray

_PIECE_HEIGHTS = 4096


def by_validator(
    history: History, column: ByValidator, first: int, last: int
) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each piece's first height, and a table with a row for each of its heights."""
    for start in range(first, last + 1, _PIECE_HEIGHTS):
        end = min(start + _PIECE_HEIGHTS, last + 1)
        # A slice is a copy, so the history stays free to grow.
        cells = numpy.asarray(column[history.cell(start, 0) : history.cell(end, 0)])
        yield start, cells.reshape(-1, len(history.names))
