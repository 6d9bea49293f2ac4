"""Load a user's own policy, application or adversary, and say in one line where it fails."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from traceback import walk_tb
from types import FrameType
from typing import Any

from consensus.errors import InputError, UserCodeError

Factory = Callable[..., Any]

OWN_PACKAGES = frozenset(["amends", "consensus", "devnet", "node"])

_provided: ContextVar[Mapping[str, Factory]] = ContextVar("provided")


@contextmanager
def providing(factories: Mapping[str, Factory]) -> Iterator[None]:
    """Within the block these references need no import, which a notebook's class has none of."""
    token = _provided.set(factories)
    try:
        yield
    finally:
        _provided.reset(token)


def load_factory(reference: str, importer: Callable[[str], object] = import_module) -> Factory:
    """Find `module:factory`."""
    if (provided := _provided.get({}).get(reference)) is not None:
        return provided
    module_name, _, factory_name = reference.partition(":")
    try:
        factory: Factory = getattr(importer(module_name), factory_name)
    except (Exception, SystemExit) as error:  # a user's module can raise anything
        is_here_searched = "" in sys.path  # by a command or a notebook, but not by a script
        places = "in the current folder" if is_here_searched else "in a folder of sys.path"
        raise InputError(
            f"cannot load {reference!r}: {type(error).__name__}: {error}; write module:factory, "
            f"and keep the module {places} or on PYTHONPATH"
        ) from None
    return factory


def place_of(error: BaseException, called: Callable[..., object] | None = None) -> str:
    """The last line of a user's own that led to it. A wrong signature runs none."""
    if place := _last_users_line(error):
        return place
    *_, (frame, line) = walk_tb(error.__traceback__)
    return place_of_function(called) if called else f"{frame.f_code.co_filename}, line {line}"


def place_of_function(function: Callable[..., object]) -> str:
    code = getattr(getattr(function, "func", function), "__code__", None)  # also of a partial
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else "its definition"


def cause_and_place(error: BaseException) -> str:
    """Of a factory's failure. One that takes the wrong arguments runs no line of its own."""
    place = _last_users_line(error)
    fix = f"mend it at {place}" if place else "mend the arguments that it takes"
    return f"{type(error).__name__}: {error}; {fix}"


def _last_users_line(error: BaseException) -> str | None:
    steps = [step for step in walk_tb(error.__traceback__) if _is_users(step[0])]
    return f"{steps[-1][0].f_code.co_filename}, line {steps[-1][1]}" if steps else None


def _is_users(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    is_generated = frame.f_code.co_filename == "<string>"  # as a dataclass's __init__ is
    return not (is_generated or package in OWN_PACKAGES or package in sys.stdlib_module_names)


class Guarded:
    """Stands for a user's object, and turns what its methods raise into `UserCodeError`."""

    def __init__(self, inner: object, reference: str) -> None:
        self._inner = inner
        self._reference = reference

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._inner, name)

        def call(*arguments: object) -> Any:
            try:
                return method(*arguments)
            except InputError:  # such as a damaged database, which is not the user's code's fault
                raise
            except (Exception, SystemExit) as error:
                raise UserCodeError(
                    f"{name} of {self._reference} raised {type(error).__name__}: {error}; "
                    f"mend it at {place_of(error, method)}"
                ) from error

        setattr(self, name, call)  # so that it is made once
        return call
