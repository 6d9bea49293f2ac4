"""Errors as a Python caller should read them."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from consensus.errors import InputError, UserCodeError
from node.errors import Failure, one_line

_PLACE = re.compile(r"(?<=mend it at )(.+?)(?=, line \d)")


@contextmanager
def readable_errors() -> Iterator[None]:
    """Each is one line, and names a notebook's cell in place of that cell's made-up file."""
    try:
        yield
    except (InputError, UserCodeError, Failure) as error:
        error.args = (one_line(_PLACE.sub(lambda found: _cell_or_file(found[0]), str(error))),)
        raise


def _cell_or_file(filename: str) -> str:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    name_of = getattr(getattr(shell, "compile", None), "format_code_name", None)
    if name_of and (found := name_of(filename)):
        return f"cell {found[1]}"
    return filename
