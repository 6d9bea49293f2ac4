"""Turn what users wrote into typed values, with errors they can act on."""

import re
from collections.abc import Iterator
from typing import TypeVar

import msgspec
from msgspec import inspect

from consensus.errors import InputError, suggestion

T = TypeVar("T")

_UNKNOWN_KEY = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_UNKNOWN_VALUE = re.compile(r"Invalid (?:enum )?value '(.*)'", re.DOTALL)
_MISSING_KEY = re.compile(r"Object missing required field `(.*)`")


def convert(data: object, kind: type[T], source: str) -> T:
    """Check plain data against a type. Strings may stand for numbers, as in `--set`."""
    try:
        return msgspec.convert(data, kind, strict=False)
    except msgspec.ValidationError as error:
        problem, _, path = str(error).partition(" - at `$")
        path = path.strip(".`")
        # People count the entries of a list from 1.
        place = re.sub(r"\[(\d+)\]\.?", lambda found: f" {int(found[1]) + 1}, ", path).strip(", ")
        where = ", ".join(part for part in (source, place) if part)
        raise InputError(f"{where}: {_with_fix(problem, kind, path)}") from None


def _with_fix(problem: str, kind: object, path: str) -> str:
    types = list(_types_at(inspect.type_info(kind), re.findall(r"\w+", path)))
    if found := _UNKNOWN_KEY.fullmatch(problem):
        structs = [each for each in types if isinstance(each, inspect.StructType)]
        keys = dict.fromkeys(field.encode_name for each in structs for field in each.fields)
        return f"unknown key {found[1]!r}; {suggestion(found[1], keys)}"
    if found := _UNKNOWN_VALUE.fullmatch(problem):
        literals = [each for each in types if isinstance(each, inspect.LiteralType)]
        values = [str(value) for each in literals for value in each.values]
        return f"unknown value {found[1]!r}; {suggestion(found[1], values)}"
    if found := _MISSING_KEY.fullmatch(problem):
        return f"the key {found[1]!r} is missing; add it"
    if problem == "Invalid decimal string":
        return "not a number; write one such as 0.5"
    if problem.startswith("Expected"):
        return f"expected{problem.removeprefix('Expected').replace('`', '')}; correct the value"
    return problem


def _types_at(kind: inspect.Type, path: list[str]) -> Iterator[inspect.Type]:
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _types_at(member, path)
    elif not path:
        yield kind
    elif isinstance(kind, inspect.CollectionType):
        yield from _types_at(kind.item_type, path[1:])
    elif isinstance(kind, inspect.StructType):
        for field in kind.fields:
            if field.encode_name == path[0]:
                yield from _types_at(field.type, path[1:])
