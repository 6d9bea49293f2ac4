"""Validators' names. A long one is shown in short, and can be given in short."""

from collections.abc import Sequence
from itertools import count
from typing import Annotated

from msgspec import Meta

from consensus.errors import InputError, suggestion
from consensus.limits import MAX_NAME_LENGTH

Name = Annotated[str, Meta(pattern=rf"^[A-Za-z0-9][A-Za-z0-9_.-]{{0,{MAX_NAME_LENGTH - 1}}}\Z")]

_LONGEST_SHOWN_WHOLE = 20
_HEAD, _TAIL = 8, 4
_SHORTEST_PREFIX = 4


def short_names(names: Sequence[str]) -> list[str]:
    """As in 0xae139f…2a13. Each keeps as much as it takes to tell it from the others."""
    return [_short(name, names) for name in names]


def short_name(index: int, names: Sequence[str]) -> str:
    return _short(names[index], names)


def is_short_form(given: str) -> bool:
    return "…" in given or "..." in given


def full_name(given: str, names: Sequence[str]) -> str:
    """The name itself, or for a long one its short form or its first few letters."""
    if given in names:
        return given
    head, _, tail = given.partition("…" if "…" in given else "...")
    found = _long_names_with(head, tail, names) if len(head) >= _SHORTEST_PREFIX else []
    if len(found) > 1:
        raise InputError(f"{given!r} fits {len(found)} names; give more of it, as in {found[0]}")
    if not found:
        raise InputError(f"there is no node {given!r}; {suggestion(given, short_names(names))}")
    return found[0]


def _short(name: str, names: Sequence[str]) -> str:
    if len(name) <= _LONGEST_SHOWN_WHOLE:
        return name
    for extra in count():
        head, tail = name[: _HEAD + extra], name[-_TAIL - extra :]
        if len(head) + len(tail) + 1 >= len(name):
            break
        if len(_long_names_with(head, tail, names)) == 1:
            return f"{head}…{tail}"
    return name


def _long_names_with(head: str, tail: str, names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if name.startswith(head) and name.endswith(tail) and len(name) > _LONGEST_SHOWN_WHOLE
    ]
