"""Load a user's own policy or application, and say in one line where it fails."""

from collections.abc import Callable
from importlib import import_module
from traceback import walk_tb
from typing import Any

from consensus.errors import InputError, UserCodeError


def load_factory(reference: str) -> Callable[..., Any]:
    """Import `module:factory`."""
    module_name, _, factory_name = reference.partition(":")
    try:
        factory: Callable[..., Any] = getattr(import_module(module_name), factory_name)
    except Exception as error:  # a user's module can raise anything
        raise InputError(
            f"cannot load {reference!r}: {type(error).__name__}: {error}; write module:factory, "
            "and keep the module in the current folder or on PYTHONPATH"
        ) from None
    return factory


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
            except Exception as error:
                frame, line = list(walk_tb(error.__traceback__))[-1]
                raise UserCodeError(
                    f"{name} of {self._reference} raised {type(error).__name__}: {error}; "
                    f"mend it at {frame.f_code.co_filename}, line {line}"
                ) from error

        setattr(self, name, call)  # so that it is made once
        return call
