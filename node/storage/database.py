"""Creating, checking and writing a database, the same way for both kinds."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from consensus.errors import InputError, Rejected
from consensus.limits import KIB, MIB
from node.errors import Failure
from node.files import other_version, publish, writing
from node.storage.anchor import Anchor
from node.storage.diagnosis import LOCK_WAIT_SECONDS, explained, shows_damage

# Reading every page of a larger file would make start-up grow with the chain.
FULL_CHECK_BYTES = 16 * MIB
# The log takes two system calls a page, so a full block is cheaper in large pages.
PAGE_BYTES = 16 * KIB

_WRITER_SETTINGS = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;      -- macOS's plain fsync stops short
    PRAGMA secure_delete = OFF; -- nothing here is secret, so freed pages need no zeros
    PRAGMA cache_size = -8192;  -- KiB; a full block must not push the indexes out
    PRAGMA temp_store = MEMORY; -- for undoing one statement, so that no other disk matters
"""


@dataclass(frozen=True)
class Format:
    application_id: int
    version: int
    schema: str
    recovery: str  # what to do about a damaged file


class Database:
    """Opens read-only, so that a file that is refused is also left untouched."""

    def __init__(self, path: Path, format: Format, genesis_hash: bytes) -> None:
        self.path = path
        self._format = format
        self._anchors: list[Anchor] = []
        with self.reading():
            self.connection = _connect(path, "ro")
            try:
                self._check(genesis_hash)
            except BaseException:
                self.close()
                raise

    def allow_writes(self) -> None:
        self.close()
        with self._failing_to_write():
            self.connection = _connect(self.path, "rw")
            self.connection.executescript(_WRITER_SETTINGS)
            self._one("PRAGMA user_version")  # a read opens the log
        log = Path(f"{self.path.resolve()}-wal")
        self._anchors = [Anchor(self.path, never_shrinks=True), Anchor(log)]

    def check_in_place(self) -> None:
        """Raises unless a restart would find what is being written."""
        for anchor in self._anchors:
            anchor.check()

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, Rejected, UnicodeDecodeError) as error:
            if shows_damage(error):
                raise self._damaged(error) from None
            raise Unreadable(f"cannot read {self.path}: {explained(error)}") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """On disk, and under the file's name, once it ends."""
        self.check_in_place()  # a checkpoint would write into whatever was copied over it
        with self._failing_to_write():
            self.connection.execute("BEGIN IMMEDIATE")
            with self.connection:
                yield self.connection
        self.check_in_place()

    @contextmanager
    def _failing_to_write(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if shows_damage(error):
                raise self._damaged(error) from None
            raise Failure(f"cannot write {self.path}: {explained(error)}") from None

    def _damaged(self, error: Exception) -> "Damaged":
        return Damaged(f"{self.path} is damaged ({error}); {self._format.recovery}")

    def _check(self, genesis_hash: bytes) -> None:
        if self._one("PRAGMA application_id") != self._format.application_id:
            raise Rejected("it is empty, or not a database of this kind")
        if (version := self._one("PRAGMA user_version")) != self._format.version:
            raise other_version(self.path, version, self._format.version)
        size_bytes = self.path.stat().st_size
        # A full disk can leave half a page, which does no harm while the log still holds it.
        log = Path(f"{self.path}-wal")
        has_log = log.exists() and log.stat().st_size > 0
        if not has_log and size_bytes % int(str(self._one("PRAGMA page_size"))):
            raise Rejected("it is truncated")
        if size_bytes <= FULL_CHECK_BYTES and (found := self._one("PRAGMA quick_check(1)")) != "ok":
            raise Rejected(str(found).splitlines()[-1])
        if (theirs := self._one("SELECT lower(hex(hash)) FROM genesis")) != genesis_hash.hex():
            raise InputError(
                f"{self.path} belongs to genesis {theirs}, not to {genesis_hash.hex()}; "
                "restore the genesis.json that it was made with, or use a new folder"
            )

    def _one(self, query: str) -> object:
        row = self.connection.execute(query).fetchone()
        return row[0] if row else None


class Unreadable(InputError):
    """A stored file cannot be read, at least for now."""


class Damaged(Unreadable):
    """A stored file cannot be what this program wrote."""


def create(path: Path, format: Format, genesis_hash: bytes, first_rows: str = "") -> None:
    """Built aside and then renamed, so that a file under the real name is always whole."""
    draft = path.with_name(f".{path.name}.new")
    with writing(path):
        # SQLite would apply the log of an earlier file by this name to the new one.
        for leftover in (draft, Path(f"{path}-wal"), Path(f"{path}-shm")):
            leftover.unlink(missing_ok=True)
        try:
            with closing(_connect(draft, "rwc")) as connection:
                connection.executescript(f"""
                    PRAGMA page_size = {PAGE_BYTES};
                    PRAGMA journal_mode = OFF;
                    BEGIN;
                    PRAGMA application_id = {format.application_id};
                    PRAGMA user_version = {format.version};
                    CREATE TABLE genesis (hash BLOB NOT NULL);
                    INSERT INTO genesis VALUES (x'{genesis_hash.hex()}');
                    {format.schema}
                    {first_rows}
                    COMMIT;
                    PRAGMA journal_mode = WAL;
                """)
        except sqlite3.Error as error:
            raise InputError(f"cannot create {path}: {explained(error)}") from None
        publish(draft, path)


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, timeout=LOCK_WAIT_SECONDS, uri=True, isolation_level=None)
