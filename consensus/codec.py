"""Canonical MessagePack: each value has exactly one encoding that decodes."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import msgspec

from consensus.errors import Rejected

T = TypeVar("T")


class Record(msgspec.Struct, frozen=True, array_like=True, forbid_unknown_fields=True):
    """Base of what is sent, signed or stored: an array of its fields, in order."""


class Document(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of the files that people read and edit."""


# The default of a field that `__post_init__` fills in. No file can spell it, and no value that is
# filled in is taken for the default and omitted.
UNSTATED: Any = msgspec.UNSET

encode: Callable[[object], bytes] = msgspec.msgpack.Encoder(order="deterministic").encode


def decode(data: bytes, kind: type[T]) -> T:
    """Decode a value of the given type, or raise `Rejected`.

    Types are checked while reading, so hostile nesting fails at its first byte.
    """
    try:
        value: T = _decoder(kind).decode(data)  # type: ignore[arg-type]
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise Rejected(f"malformed data: {str(error)[:200]}") from None
    if encode(value) != data:
        raise Rejected("the encoding is not canonical")
    return value


@cache
def _decoder(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind)
