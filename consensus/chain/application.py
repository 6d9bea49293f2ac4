"""What a chain runs: the protocol that an application implements, and its view of the state."""

from collections.abc import Callable, Sequence
from typing import Protocol

from consensus.codec import encode
from consensus.crypto.hashing import tagged_hash

Writes = dict[bytes, bytes | None]  # None deletes


class State:
    """Keys and values. Writes reach the disk together with their block, or not at all."""

    def __init__(self, read: Callable[[bytes], bytes | None]) -> None:
        self._read = read
        self.writes: Writes = {}

    def get(self, key: bytes) -> bytes | None:
        return self.writes[key] if key in self.writes else self._read(key)

    def set(self, key: bytes, value: bytes) -> None:
        self.writes[key] = value

    def delete(self, key: bytes) -> None:
        self.writes[key] = None


class Application(Protocol):
    """Made by `factory()`. It must be deterministic and keep all its state in `State`.

    Subclass it to inherit `query` and `state_hash`.
    """

    def check(self, transaction: bytes) -> str | None:
        """Why a transaction can never be valid, or None. It is judged by its bytes alone."""

    def apply(self, transactions: Sequence[bytes], state: State) -> None:
        """Execute the transactions of one block, in order."""

    def query(self, key: bytes, state: State) -> bytes | None:
        """Answer `GET /kv/{key}`."""
        return state.get(key)

    def state_hash(self, previous_hash: bytes, state: State) -> bytes:
        """32 bytes that differ whenever the states differ."""
        if not state.writes:
            return previous_hash
        return tagged_hash(b"state", previous_hash + encode(list(state.writes.items())))
