"""The functions by which a caller follows a run or an experiment."""

from collections.abc import Callable
from itertools import count

from consensus.errors import InputError

OnProgress = Callable[[int, int], object]  # the heights or runs done, and their total
OnReuse = Callable[[int], object]  # how many runs came from the journal


def check_callbacks(**callbacks: object) -> None:
    for name, given in callbacks.items():
        if given is not None and not callable(given):
            raise InputError(f"{name} is {given!r}; give a function, or leave it out")


def counting(on_progress: OnProgress | None, total: int) -> Callable[[], None]:
    done = count(1)

    def advance() -> None:
        if on_progress:
            on_progress(next(done), total)

    return advance
