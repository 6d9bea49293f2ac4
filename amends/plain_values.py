"""Between a caller's Python values and those that a TOML or JSON file could hold."""

import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import msgspec

from consensus.errors import InputError
from devnet.durations import format_ms, parse_ms

_DEEPEST = 20
_WHOLE_NUMBERS = range(-(2**63), 2**63)  # as in TOML


def plain_table(given: object, what: str) -> dict[str, Any]:
    table = plain(given, what)
    if not isinstance(table, dict):
        raise InputError(f"{what} is {described(given)}; give a dict")
    return table


def plain(given: object, what: str, depth: int = 0) -> Any:
    """A copy. NumPy's numbers and arrays count as Python's, and a `timedelta` as a duration."""
    if depth > _DEEPEST:
        raise InputError(f"{what.partition('.')[0]} is nested too deeply; does it hold itself?")
    if isinstance(given, msgspec.Struct):
        given = msgspec.to_builtins(given)
    elif not isinstance(given, type) and hasattr(given, "tolist"):
        # A narrow float means the digits that it prints, and not those that widening adds.
        is_float = isinstance(given, Real) and not isinstance(given, Integral)
        given = float(str(given)) if is_float else given.tolist()
    if isinstance(given, Mapping):
        for key in given:
            if not isinstance(key, str):
                raise InputError(f"{what} has the key {key!r}; keys are text, so quote it")
        return {
            _text(key, what): plain(value, f"{what}.{key}", depth + 1)
            for key, value in given.items()
        }
    if isinstance(given, (set, frozenset)):  # whose order differs from run to run
        given = sorted(given, key=str)
    if isinstance(given, (list, tuple)):
        return [plain(each, what, depth + 1) for each in given]
    return _single(given, what)


def whole_number(given: object, what: str, least: int, most: int) -> int:
    if isinstance(given, bool) or not (isinstance(given, Integral) and least <= int(given) <= most):
        raise InputError(
            f"{what} is {described(given)}; give a whole number from {least} to {most}"
        )
    return int(given)


def duration_text(given: object, what: str) -> str:
    """A bare number has no unit, and so is refused, unless it is 0."""
    parse_ms(text := str(plain(given, what)), what)
    return text


def name_list(given: object, what: str) -> list[str]:
    """One name stands for a list of one."""
    many = isinstance(given, Iterable) and not isinstance(given, (str, bytes))
    names = plain(list(given) if many else [given], what)  # type: ignore[call-overload]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{what} has {described(name)}; name a node, as in 'node3'")
    return list(names)


def as_bytes(given: object, what: str) -> bytes:
    if isinstance(given, str):
        return _text(given, what).encode()
    if not isinstance(given, (bytes, bytearray)):
        raise InputError(f"{what} is {described(given)}; give text or bytes")
    return bytes(given)


def as_plain_json(value: object) -> dict[str, Any]:
    """As a reader of `--json` would get it: lists, and no tuples."""
    return msgspec.json.decode(msgspec.json.encode(value), type=dict[str, Any])


def described(given: object) -> str:
    """Short, for an error's one line."""
    if given is None or isinstance(given, (str, bytes, Real, Decimal)):
        return f"{given!r:.60}"
    if isinstance(given, type):
        return f"the class {given.__name__}"
    return f"an object of the class {type(given).__name__}"


def _single(given: object, what: str) -> object:
    if given is None or isinstance(given, (bool, Decimal)):
        return given
    if isinstance(given, (str, os.PathLike)):
        return _text(os.fsdecode(given), what)
    if isinstance(given, timedelta):
        return format_ms(round(given / timedelta(milliseconds=1)))
    if isinstance(given, Integral):
        if int(given) not in _WHOLE_NUMBERS:
            raise InputError(f"{what} does not fit in 64 bits; give a smaller number")
        return int(given)
    if isinstance(given, Real):
        return float(given)
    raise InputError(f"{what} is {described(given)}; give text, a number, a list or a dict")


def _text(given: str, what: str) -> str:
    try:
        return given.encode().decode()
    except UnicodeError:
        raise InputError(f"{what} has {given!r:.60}, which is not Unicode; correct it") from None
