"""The ways in which things go wrong."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_CHOICES_LISTED = 20


class InputError(ValueError):
    """A user's input is wrong. The message is one line that names the cause and the fix."""


class Rejected(Exception):
    """A frame, message or block breaks the rule that the message names."""


class BrokenInvariant(Exception):
    """What the protocol rules out has happened, so the node must stop."""


class UserCodeError(Exception):
    """A user's own policy or application has raised an error."""


@contextmanager
def naming(place: str) -> Iterator[None]:
    """An error in the input will begin with where it is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest choice, or else all of them."""
    known = list(choices)
    if nearest := get_close_matches(word.lower(), known, n=1):
        return f"did you mean {nearest[0]}?"
    if len(known) > _MOST_CHOICES_LISTED:
        return f"choose from {known[0]} to {known[-1]}"
    return f"choose from {', '.join(known)}"
