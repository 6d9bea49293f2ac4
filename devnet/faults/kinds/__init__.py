"""The built-in kinds of fault. Each is the one class in the file of its name, and no list holds
them: `wrong-vote` is `WrongVote` in wrong_vote.py.
"""

from functools import cache, lru_cache
from importlib import import_module
from inspect import Parameter
from pkgutil import iter_modules

from consensus.errors import InputError, suggestion
from devnet.faults.kind import Kind
from devnet.faults.settings import parameters_of
from devnet.faults.users_own import UsersOwn

KINDS = tuple(sorted(module.name.replace("_", "-") for module in iter_modules(__path__)))


def kind_named(name: str) -> type[Kind]:
    if ":" in name:
        return UsersOwn
    if name not in KINDS:
        raise InputError(
            f"unknown kind {name!r}; {suggestion(name, KINDS)} (your own is module:factory)"
        )
    return _built_in(name)


@lru_cache
def settings_of(name: str) -> dict[str, Parameter]:
    return parameters_of(kind_named(name))


@cache
def _built_in(name: str) -> type[Kind]:
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    kind: type[Kind] = getattr(module, name.title().replace("-", ""))
    return kind
