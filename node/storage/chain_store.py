"""chain.db: blocks, the state after each, and the application's keys."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import astuple

from consensus.chain.block import Decided
from consensus.chain.chain import ChainUpdate
from consensus.chain.messages import Votes
from consensus.chain.state import ChainState, genesis_state
from consensus.codec import Record, encode
from consensus.errors import Rejected
from consensus.genesis import Genesis
from node.records import HeightRecord, height_record
from node.storage.bulk import execute_in_bulk
from node.storage.database import Database, Format, create

T = TypeVar("T")

# Hashes are random, so each one dirties another page of its index. Indexing only the first
# bytes keeps the index, and so the writes, a third of the size.
_PREFIX_BYTES = 5

_INDEX_HASHES = "INSERT INTO transactions SELECT column1, ? FROM {rows}"
_FIND_HASHES = (
    "SELECT hash, height FROM {rows} CROSS JOIN transactions ON hash = column1 "
    f"AND substr(hash, 1, {_PREFIX_BYTES}) = substr(column1, 1, {_PREFIX_BYTES})"
)
_WRITE_KEYS = (
    "INSERT INTO app SELECT column1, column2, ? FROM {rows} WHERE true "
    "ON CONFLICT (key) DO UPDATE SET value = excluded.value, height = excluded.height"
)

FORMAT = Format(
    application_id=0x414D4331,  # "AMC1"
    version=1,
    schema=f"""
        CREATE TABLE blocks (
            height INTEGER PRIMARY KEY,
            signed_height INTEGER NOT NULL,
            decided BLOB NOT NULL
        );
        CREATE TABLE states (
            height INTEGER PRIMARY KEY,
            proposer INTEGER NOT NULL,
            round INTEGER NOT NULL,
            transactions INTEGER NOT NULL,
            state BLOB NOT NULL
        );
        CREATE TABLE transactions (hash BLOB NOT NULL, height INTEGER NOT NULL);
        CREATE INDEX transactions_by_hash ON transactions (substr(hash, 1, {_PREFIX_BYTES}));
        CREATE TABLE app (key BLOB PRIMARY KEY, value BLOB, height INTEGER NOT NULL);
    """,
    recovery="move it aside and keep signing.db, and the node fetches the chain from its peers",
)


class _CommitOnly(Record, frozen=True):
    block: msgspec.Raw
    commit: Votes


class ChainStore:
    def __init__(self, path: Path, genesis: Genesis) -> None:
        """Read-only. A node uses `open`."""
        self.database = Database(path, FORMAT, genesis.hash)
        self._genesis = genesis

    @classmethod
    def open(cls, path: Path, genesis: Genesis) -> "ChainStore":
        if not path.exists():
            create(path, FORMAT, genesis.hash)
        store = cls(path, genesis)
        try:
            store._check_tip()
        except BaseException:
            store.database.close()
            raise
        store.database.allow_writes()
        return store

    def save(self, updates: Sequence[ChainUpdate], signed_height: int = 0) -> None:
        """`signed_height` is how far signing.db has come, so that a rollback of it shows."""
        with self.database.transaction() as sql:
            for update in updates:
                block, height = update.decided.block, update.state.height
                brief = (height, block.proposer, block.round, len(block.transactions))
                sql.execute(
                    "INSERT INTO blocks VALUES (?, ?, ?)",
                    (height, signed_height, encode(update.decided)),
                )
                sql.execute(
                    "INSERT INTO states VALUES (?,?,?,?,?)", (*brief, _encoded(update.state))
                )
                # In order, so that each page of the index is visited once.
                execute_in_bulk(sql, _INDEX_HASHES, sorted(block.transaction_hashes), height)
                cells = list(chain.from_iterable(update.writes.items()))
                execute_in_bulk(sql, _WRITE_KEYS, cells, height, columns=2)

    def height(self) -> int:
        ((in_blocks, in_states),) = self._rows(
            "SELECT (SELECT max(height) FROM blocks), (SELECT max(height) FROM states)"
        )
        return max(in_blocks or 0, in_states or 0)

    def signed_height(self) -> int:
        rows = self._rows("SELECT signed_height + 0 FROM blocks ORDER BY height DESC LIMIT 1")
        return int(rows[0][0]) if rows else 0

    def latest_state(self) -> ChainState | None:
        return self.state(height) if (height := self.height()) else None

    def state(self, height: int) -> ChainState:
        if height == 0:
            return genesis_state(self._genesis)
        return self._load("SELECT state FROM states WHERE height = ?", height, ChainState)

    def decided(self, height: int) -> Decided:
        return self._load("SELECT decided FROM blocks WHERE height = ?", height, Decided)

    def records(self, first: int, last: int) -> list[HeightRecord]:
        query = (
            "SELECT state, proposer, round, transactions FROM states WHERE height BETWEEN ? AND ?"
        )
        with self.database.reading():
            return [
                height_record(self._genesis, decode_row(state, ChainState), *brief)
                for state, *brief in self._rows(query, first, last)
            ]

    def deciding_round(self, height: int) -> int:
        """This reads the whole block, which `records` spares itself."""
        query = "SELECT decided FROM blocks WHERE height = ?"
        return self._load(query, height, _CommitOnly).commit[0].round

    def value(self, key: bytes) -> bytes | None:
        rows = self._rows("SELECT value FROM app WHERE key = ?", key)
        return rows[0][0] if rows else None

    def transaction_heights(self, hashes: Sequence[bytes]) -> dict[bytes, int]:
        with self.database.reading():
            return dict(execute_in_bulk(self.database.connection, _FIND_HASHES, hashes))

    def _check_tip(self) -> None:
        with self.database.reading():
            if (state := self.latest_state()) is None:
                return
            if state.reputation_hash != state.ledger.digest() or any(
                self.decided(recent.height).block.hash != recent.hash for recent in state.unsettled
            ):
                raise Rejected("its latest blocks and state do not match")

    def _load(self, query: str, height: int, kind: type[T]) -> T:
        with self.database.reading():
            if not (rows := self._rows(query, height)):
                raise Rejected(f"height {height} is missing")
            return decode_row(rows[0][0], kind)

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self.database.reading():
            return self.database.connection.execute(query, parameters).fetchall()


def _encoded(state: ChainState) -> bytes:
    """With no membership it has the form of version 1."""
    return encode(state if state.membership else astuple(state)[:-1])


def decode_row(data: bytes, kind: type[T]) -> T:
    try:
        return msgspec.msgpack.decode(data, type=kind)
    except (msgspec.DecodeError, TypeError) as error:
        raise Rejected(f"a row is unreadable: {error}") from None
