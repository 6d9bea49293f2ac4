"""A figure for each validator at each height, kept compressed."""

import zlib
from array import array
from collections.abc import Iterator
from typing import TypeVar, overload

Rows = TypeVar("Rows", bytearray, "array[int]")

_CHUNK_CELLS = 1 << 16


def with_one_more(rows: Rows, width: int, filler: Rows) -> Rows:
    """Each row gets the one cell of `filler` at its end."""
    wider = filler * (len(rows) // width * (width + 1))
    for validator in range(width):
        wider[validator :: width + 1] = rows[validator::width]
    return wider


class Column:
    """It reads like an `array("i")` of one row after another, and only ever grows.

    One thread may extend it while others read.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        self._chunk_cells = _CHUNK_CELLS // width * width
        # Each of these pairs is replaced as a whole, so a reader sees halves that belong together.
        self._parts: tuple[tuple[bytes, ...], array[int]] = ((), array("i"))  # packed, and newest
        self._last_read = (-1, array("i"))

    def extend(self, values: list[int]) -> None:
        self._parts[1].fromlist(values)
        self._pack_whole_chunks()

    def frombytes(self, values: bytes) -> None:
        self._parts[1].frombytes(values)
        self._pack_whole_chunks()

    def widened(self, filler: int) -> "Column":
        """A copy with one more validator."""
        wider = Column(self._width + 1)
        for chunk in self.chunks():
            wider.frombytes(with_one_more(chunk, self._width, array("i", [filler])).tobytes())
        return wider

    def chunks(self) -> Iterator["array[int]"]:
        packed, newest = self._parts
        yield from map(self._unpack, packed)
        yield newest[:]

    def __len__(self) -> int:
        packed, newest = self._parts
        return len(packed) * self._chunk_cells + len(newest)

    def __iter__(self) -> Iterator[int]:
        return (value for chunk in self.chunks() for value in chunk)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column) and self._parts == other._parts

    @overload
    def __getitem__(self, cells: int) -> int: ...

    @overload
    def __getitem__(self, cells: slice) -> "array[int]": ...

    def __getitem__(self, cells: int | slice) -> "int | array[int]":
        wanted = range(len(self))[cells]
        if isinstance(wanted, int):
            number, place = divmod(wanted, self._chunk_cells)
            return self._chunk(number)[place]
        if wanted.step < 0:
            return self._gather(wanted[::-1])[::-1]
        return self._gather(wanted)

    def _gather(self, wanted: range) -> "array[int]":
        values = array("i")
        while rest := wanted[len(values) :]:
            number, place = divmod(rest.start, self._chunk_cells)
            values += self._chunk(number)[place : place + len(rest) * rest.step : rest.step]
        return values

    def _chunk(self, number: int) -> "array[int]":
        packed, newest = self._parts
        if number == len(packed):
            return newest
        if (last_read := self._last_read)[0] != number:
            last_read = self._last_read = (number, self._unpack(packed[number]))
        return last_read[1]

    def _pack_whole_chunks(self) -> None:
        (packed, newest), size = self._parts, self._chunk_cells
        if whole := len(newest) // size * size:
            more = [self._pack(newest[first : first + size]) for first in range(0, whole, size)]
            self._parts = ((*packed, *more), newest[whole:])

    def _pack(self, values: "array[int]") -> bytes:
        """A figure changes little from height to height, so the changes' high bytes are alike."""
        import numpy  # slow to import, and most commands never fill a chunk

        rows = numpy.frombuffer(values, numpy.int32).reshape(-1, self._width)
        changes = numpy.diff(rows, axis=0, prepend=numpy.int32(0))
        return zlib.compress(changes.view(numpy.uint8).T.tobytes(), 1)

    def _unpack(self, packed: bytes) -> "array[int]":
        import numpy

        planes = numpy.frombuffer(zlib.decompress(packed), numpy.uint8).reshape(4 * self._width, -1)
        changes = planes.T.copy().view(numpy.int32)
        return array("i", changes.cumsum(axis=0, dtype=numpy.int32).tobytes())
