"""An adversary's settings are the parameters of its factory, checked against their annotations."""

from collections.abc import Mapping
from contextlib import suppress
from inspect import Parameter, signature
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from consensus.errors import InputError
from consensus.user_code import Factory
from consensus.user_input import convert


def parameters_of(factory: Factory) -> dict[str, Parameter]:
    """Each with the type that its value must have."""
    hints: dict[str, Any] = {}
    with suppress(NameError, TypeError):  # annotations in quotes need not name anything
        annotated = factory.__init__ if isinstance(factory, type) else factory  # type: ignore[misc]
        hints = get_type_hints(annotated, include_extras=True)
    return {
        name: each.replace(annotation=hints.get(name, _type_of(each.default)))
        for name, each in signature(factory).parameters.items()
        if each.kind != Parameter.VAR_POSITIONAL
    }


def checked(given: Mapping[str, object], parameters: Mapping[str, Parameter]) -> dict[str, object]:
    """Text may stand for a number or a list, as on the command line."""
    for name, each in parameters.items():
        if name not in given and each.default is Parameter.empty and each.kind != each.VAR_KEYWORD:
            raise InputError(f"the key {name!r} is missing; add it")
    values = {}
    for name, value in given.items():
        kind = parameters[name].annotation if name in parameters else Any
        if isinstance(value, str) and _is_list(kind):
            value = value.replace(",", " ").split()
        values[name] = convert(value, kind, name)
    return values


def _type_of(default: object) -> object:
    return type(default) if type(default) in (bool, int, float, str) else Any


def _is_list(kind: object) -> bool:
    members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return str not in members and any((get_origin(m) or m) in (tuple, list) for m in members)
