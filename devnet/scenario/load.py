"""A scenario's `[load]` table: the transactions that clients send."""

from collections.abc import Iterator
from itertools import count
from random import Random
from typing import Annotated

from msgspec import Meta

from consensus.codec import Document
from consensus.errors import InputError
from consensus.limits import MAX_TRANSACTION_BYTES
from node.applications import load_application

MAX_RATE = 100_000
_SMALLEST_BYTES = 32
_KEYS = 1000  # so that the application's state stays small


class Load(Document, frozen=True):
    rate: Annotated[float, Meta(ge=0.001, le=MAX_RATE)]  # a second, over all the nodes that are up
    size: Annotated[int, Meta(ge=_SMALLEST_BYTES, le=MAX_TRANSACTION_BYTES)] = 256

    def moments_ms(self, chance: Random) -> Iterator[int]:
        """One at a random point of each period. A strict beat could fall in step with blocks."""
        return (int(1000 * (number + chance.random()) / self.rate) for number in count())

    def transaction(self, number: int) -> bytes:
        """A write to the built-in store. Any number under 2**64 gives other bytes."""
        return f"load{number % _KEYS}={number:x}".encode().ljust(self.size, b".")

    def check(self, app: str) -> None:
        if problem := load_application(app).check(self.transaction(0)):
            raise InputError(
                f"app {app} refuses the load's transactions, which are key=value ({problem}); "
                "remove [load]"
            )
