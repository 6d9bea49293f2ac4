"""Arguments are bytes. Those that end up in JSON, TOML or a URL must also be text."""

from collections.abc import Callable
from functools import wraps

from consensus.errors import InputError
from node.errors import legible

# Besides each `Path`: a scenario's or a log's file, and what `put` and `get` pass on as bytes.
_ANY_BYTES = ("name", "scenario", "outcomes", "key", "value")


def requiring_text(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def checked(**arguments: object) -> None:
        for parameter, given in arguments.items():
            for each in given if isinstance(given, list) else [given]:
                if isinstance(each, str) and legible(each) != each and parameter not in _ANY_BYTES:
                    raise InputError(
                        f"'{legible(each)}' is not UTF-8; type it again in a terminal that is"
                    )
        command(**arguments)

    return checked
