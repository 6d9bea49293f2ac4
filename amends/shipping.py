"""Users' code as bytes, for a process that cannot import it.

cloudpickle does the work. What is added here makes a copied module behave as an imported one.
"""

import builtins
import dis
import io
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path
from threading import RLock
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import msgspec

from consensus.errors import InputError
from consensus.limits import MIB
from consensus.user_code import OWN_PACKAGES, Factory

MAX_PACKED_BYTES = 64 * MIB

_CACHED_FUNCTION = type(lru_cache(print))
_IMPORT_RECORDS = {"__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"}
_registry_lock = RLock()  # cloudpickle has one registry for the whole process


def pack(factories: Mapping[str, Factory]) -> bytes:
    """`pickle.loads` gives copies back. Installed libraries go by name, and all else by value."""
    file = io.BytesIO()
    try:
        with packer(file) as pickler:
            pickler.dump(dict(factories))
        if file.tell() > MAX_PACKED_BYTES:
            raise ValueError(f"with what it uses, it is over {MAX_PACKED_BYTES // MIB} MiB")
        pickle.loads(file.getvalue())  # some objects fail only on the way back
    except Exception as error:  # a user's object can raise anything
        names = ", ".join(name for name in factories if ":" in name) or "the code"
        raise InputError(
            f"cannot send {names} to another process: {error}; create such an object in "
            "__init__, or move it to a package that is installed wherever the code runs"
        ) from None
    return file.getvalue()


@contextmanager
def packer(file: io.BytesIO) -> Iterator["Packer"]:
    with _registry_lock:
        pickler = Packer(file)
        try:
            pickler.register_users_modules()
            yield pickler
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)


def is_users(module: ModuleType) -> bool:
    """Whether it is Python source that is neither installed nor part of Amends."""
    names = vars(module)  # getattr would wake a lazy module
    file = names.get("__file__")
    places = [file] if file else list(names.get("__path__") or ())
    return _are_users(names.get("__name__", ""), places) and (not file or file.endswith(".py"))


def _are_users(name: str, places: Sequence[str]) -> bool:
    installed = _library_folders(tuple(sys.path))
    return (
        name.partition(".")[0] not in OWN_PACKAGES
        and bool(places)
        and not any(place.startswith(installed) for place in places)
    )


@lru_cache(1)
def _library_folders(search_path: tuple[object, ...]) -> tuple[str, ...]:
    """`pip install --target` can make one of any folder."""
    folders = [
        folder
        for folder in (Path(entry).absolute() for entry in search_path if isinstance(entry, str))
        if folder.name in ("site-packages", "dist-packages") or any(folder.glob("*.dist-info"))
    ]
    return tuple(f"{folder}/" for folder in (sysconfig.get_path("stdlib"), *folders))


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []
        self._namespaces: dict[int, dict[str, Any]] = {}

    def register_users_modules(self) -> None:
        known = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            is_new = type(module) is ModuleType and name not in known
            if is_new and vars(module).get("__name__") == name and is_users(module):
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and is_users(value):
            contents = {key: each for key, each in _contents(vars(value)) if key != "__doc__"}
            return _CopiedModule, (self._namespace(vars(value)),), contents
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which errors give
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, cached_property):  # it holds a lock
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION):  # it would go by name
            function: Any = value.__wrapped__
            if super().reducer_override(function) is not NotImplemented:
                return _cached, (function, value.cache_parameters())
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) == 2:
            return reduced
        if isinstance(value, FunctionType):
            return self._function(value, *reduced)
        if issubclass(value, msgspec.Struct):  # its copy would silently lack the fields
            raise TypeError(f"cannot copy the msgspec.Struct {value.__name__}")
        # Under its tracking id a class is overwritten in place wherever it is already known: in
        # the caller's own process, or under a run in another thread.
        make, (*arguments, _tracking_id, extra), *rest = reduced
        return (make, (*arguments, None, extra), *rest)

    def _function(
        self, function: FunctionType, _: object, arguments: Any, state: Any, *rest: Any
    ) -> tuple[object, ...]:
        code, *_, closure = arguments
        slots, namespace = state[1], function.__globals__
        if {"globals", "eval"} & {*code.co_names} and namespace.get("__name__") != "__main__":
            slots["__globals__"].update(_contents(namespace))
        if imported := dict(_users_imports(code, namespace)):
            slots["__globals__"].update(imported)
            self.register_users_modules()
        made_of = (code, self._namespace(namespace), closure)
        return _make_function, made_of, (rest[-1], state), None, None, _fill_function

    def _namespace(self, original: dict[str, Any]) -> dict[str, Any]:
        """A copied module and its functions share one, so each sees what the others assign."""
        names = {key: original.get(key) for key in ("__name__", "__package__")}
        return self._namespaces.setdefault(id(original), names)


def _contents(namespace: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [
        (key, namespace[key])
        for key in sorted(namespace.keys() - _IMPORT_RECORDS)
        if not key.startswith("@")  # what pytest adds
    ]


def _users_imports(code: CodeType, namespace: dict[str, Any]) -> Iterator[tuple[str, ModuleType]]:
    """What the import statements inside a function would find among the user's modules."""
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (level.argval or _is_users_package(step.argval)):
            with suppress(ImportError):  # the function may expect that, or never get there
                module = __import__(step.argval, namespace, None, names.argval, level.argval)
                yield _import_key(step.argval, names.argval, level.argval), module
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _users_imports(inner, namespace)


def _is_users_package(name: str) -> bool:
    top = name.partition(".")[0]
    if module := sys.modules.get(top):
        return is_users(module)
    if (spec := find_spec(top)) is None:
        return False
    places = [str(spec.origin)] if spec.has_location else spec.submodule_search_locations
    return _are_users(top, list(places or ()))


def _import_key(name: str, names: Sequence[str] | None, level: int) -> str:
    return f"{'from' if names else 'import'} {'.' * level}{name}"


# The rest runs where the bytes are loaded.


class _CopiedModule:
    def __init__(self, namespace: dict[str, Any]) -> None:
        self.__dict__ = namespace


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> object:
    copied = (globals or {}).get(_import_key(name, fromlist, level))
    return copied or __import__(name, globals, locals, fromlist, level)


_BUILTINS = {**vars(builtins), "__import__": _import}


def _make_function(code: CodeType, namespace: dict[str, Any], closure: Any) -> FunctionType:
    namespace["__builtins__"] = _BUILTINS
    return FunctionType(code, namespace, None, None, closure)


def _fill_function(function: FunctionType, filling: tuple[Callable[..., None], object]) -> None:
    fill, state = filling
    fill(function, state)
    function.__globals__["__builtins__"] = _BUILTINS


def _cached(function: Factory, parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
