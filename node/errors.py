"""How a command or a node ends when it cannot go on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, NoReturn

from consensus.errors import BrokenInvariant, InputError, UserCodeError

EXIT_FAILURE: Final = 1
EXIT_BAD_INPUT: Final = 2
ERROR_PREFIX: Final = "error: "

# Python keeps such a byte as a lone surrogate.
_STRAY_BYTES = {0xDC00 + byte: f"\\x{byte:02x}" for byte in range(0x80, 0x100)}


class Failure(Exception):
    """A run or a check failed. The message is one line that names the cause and the fix."""


def legible(text: object) -> str:
    """Write each byte of a path or an argument that is not UTF-8 as \\xNN, so that it encodes."""
    return str(text).translate(_STRAY_BYTES)


def one_line(text: object) -> str:
    """Escape line breaks and terminal codes, which may have come from a user or a peer."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in legible(text))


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
