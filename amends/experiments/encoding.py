"""Results as JSON. A new result and a stored one take the same way, and so cannot differ."""

import zlib
from array import array
from base64 import b64decode, b64encode
from typing import Any, TypeVar

import msgspec

from devnet.record.column import Column
from devnet.record.history import Exclusion, History
from node.records import HeightRecord, PowerChange

Result = TypeVar("Result")


def encode(result: object) -> bytes:
    return msgspec.json.encode(result, enc_hook=_from_history)


def decode(encoded: bytes, kind: type[Result]) -> Result:
    return msgspec.json.decode(encoded, type=kind, dec_hook=_to_history)


def spelled_out(value: object) -> object:
    """With every default. msgspec omits one by its identity, so equal scenarios could differ."""
    if isinstance(value, msgspec.Struct):
        return [type(value).__name__, *map(spelled_out, msgspec.structs.astuple(value))]
    return [*map(spelled_out, value)] if isinstance(value, (tuple, list)) else value


def _from_history(history: object) -> dict[str, object]:
    if not isinstance(history, History):
        raise NotImplementedError(f"JSON cannot hold a {type(history).__name__}")
    return {
        name: _as_text(value) if isinstance(value, (array, bytearray, Column)) else value
        for name, value in vars(history).items()
        if name != "last_exclusion"  # it points into `exclusions`
    }


def _as_text(column: "array[int] | bytearray | Column") -> str:
    packer = zlib.compressobj(1)
    chunks = column.chunks() if isinstance(column, Column) else [column]
    return b64encode(b"".join([*map(packer.compress, chunks), packer.flush()])).decode()


def _to_history(_: type, table: dict[str, Any]) -> History:
    history = History(table["names"])
    for name, value in table.items():
        column = getattr(history, name)
        if isinstance(column, (array, bytearray, Column)):
            fill = column.extend if isinstance(column, bytearray) else column.frombytes
            fill(zlib.decompress(b64decode(value)))
        else:
            setattr(history, name, value)
    history.latest = msgspec.convert(table["latest"], HeightRecord | None)
    history.changes = msgspec.convert(table["changes"], list[tuple[int, PowerChange]])
    history.exclusions = msgspec.convert(table["exclusions"], list[Exclusion])
    history.last_exclusion = {each.validator: each for each in history.exclusions}
    return history
