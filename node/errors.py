"""How a command or a node ends when it cannot go on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, NoReturn

from consensus.errors import BrokenInvariant, InputError, UserCodeError

EXIT_FAILURE: Final = 1
EXIT_BAD_INPUT: Final = 2
ERROR_PREFIX: Final = "error: "


class Failure(Exception):
    """A run or a check failed. The message is one line that names the cause and the fix."""


def one_line(text: object) -> str:
    """Escape line breaks and terminal codes, which may have come from a user or a peer."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def fail(message: object, status: int) -> NoReturn:
    print(ERROR_PREFIX + one_line(message), file=sys.stderr)
    sys.exit(status)


@contextmanager
def exit_on_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        fail(error, EXIT_BAD_INPUT)
    except (Failure, BrokenInvariant, UserCodeError) as error:
        fail(error, EXIT_FAILURE)
