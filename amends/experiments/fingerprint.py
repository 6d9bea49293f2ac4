"""A digest of users' code and all that it uses, which is the same in every process.

It follows the very objects that `pack` would send. Their pickled bytes will not do: those hold
file names, line numbers and the order of sets, and show which equal strings share their memory.
"""

import hashlib
import io
import pickle
import sys
from collections.abc import Iterator
from secrets import token_hex
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from amends.experiments.release import source_digest
from amends.shipping import Packer, packer
from consensus.user_code import OWN_PACKAGES

_PLAIN = (type(None), bool, float, complex, str, bytes, bytearray)
_CODE_PARTS = (
    "co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_flags",
    "co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_exceptiontable", "co_name",
)  # fmt: skip
# These tell where a class stands in its file, or what else the process has done so far.
_INCIDENTAL_KEYS = {"__firstlineno__", "__slotnames__", "_cloudpickle_submodules"}


def fingerprint(value: object) -> str:
    """What cannot be followed to its end gets a new one each time, and so is run again."""
    try:
        with packer(io.BytesIO()) as pickler:
            walk = _Walk(pickler, {}, libraries := set[str]())
            code = walk.digest(value)
            return walk.digest((code, *map(source_digest, sorted(libraries)))).hex()
    except Exception:  # a user's object can raise anything
        return token_hex()


class _Walk:
    def __init__(
        self, pickler: Packer, seen: dict[int, tuple[int, object]], libraries: set[str]
    ) -> None:
        self._libraries = libraries  # it adds those that it meets
        self._pickler = pickler
        self._seen = seen  # it holds each object, so that no other takes its id

    def digest(self, root: object) -> bytes:
        digest = hashlib.sha256()
        ahead = [root]  # not by recursion, since a chain of helpers can be long
        while ahead:
            label, parts = self._open(ahead.pop())
            digest.update(f"{len(label)} {len(parts)} {label}".encode(errors="backslashreplace"))
            ahead += reversed(parts)
        return digest.digest()

    def _open(self, value: Any) -> tuple[str, list[object]]:
        """What it is, and what it is made of."""
        kind = type(value)
        if kind is int:
            return hex(value), []
        if kind in _PLAIN:
            return repr(value), []
        if kind is pickle.PickleBuffer:
            return "buffer", [bytes(value)]
        if kind is tuple:
            return "tuple", list(value)
        if kind is CodeType:
            return "code", [getattr(value, part) for part in _CODE_PARTS]
        if kind is frozenset:
            return "frozenset", self._members(value)
        if id(value) in self._seen:
            return f"again {self._seen[id(value)][0]}", []
        self._seen[id(value)] = (len(self._seen), value)
        if kind is set:
            return "set", self._members(value)
        if kind is list:
            return "list", list(value)
        if kind is dict:
            return "dict", [
                item
                for item in value.items()
                if not (isinstance(item[0], str) and item[0] in _INCIDENTAL_KEYS)
            ]
        return self._reduce(value)

    def _members(self, members: set[object] | frozenset[object]) -> list[object]:
        digests = (
            _Walk(self._pickler, dict(self._seen), self._libraries).digest(each) for each in members
        )
        return [b"".join(sorted(digests))]

    def _reduce(self, value: Any) -> tuple[str, list[object]]:
        """As pickle would."""
        if isinstance(value, TypeVar):  # cloudpickle gives it a random id
            return f"type variable {value.__name__}", []
        reduced = self._pickler.reducer_override(value)
        if reduced is NotImplemented:
            if isinstance(value, (type, FunctionType)):
                return self._by_name(value.__module__, value.__qualname__)
            reducer = self._pickler.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(self._pickler.proto)
            if isinstance(value, ModuleType) and len(reduced[1]) == 1:
                return self._by_name(value.__name__, "")
        if isinstance(reduced, str):
            return self._by_name(
                getattr(value, "__module__", None) or type(value).__module__, reduced
            )
        return "object", [list(each) if isinstance(each, Iterator) else each for each in reduced]

    def _by_name(self, module: str, name: str) -> tuple[str, list[object]]:
        if library := library_of(module):
            self._libraries.add(library)
        return f"{module}:{name}", []


def library_of(module: str) -> str | None:
    """The top-level package, unless the release or Python's version already stands for it."""
    package = module.partition(".")[0]
    is_covered = package in sys.stdlib_module_names or package in {*OWN_PACKAGES, "__main__"}
    return None if is_covered else package
