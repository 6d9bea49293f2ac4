"""The results so far, one to a line, so that an interrupted experiment can go on."""

import codecs
import fcntl
import os
import sqlite3
import warnings
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import msgspec

from amends.checking import InputWarning
from consensus.errors import InputError
from consensus.limits import MIB
from node.files import require_version, writing
from node.home import try_lock

JOURNAL_NAME = "journal.jsonl"
JOURNAL_VERSION = 1
MAX_LINE_BYTES = 256 * MIB

_FORMAT = "amends journal"
_HEADER = msgspec.json.encode({"format": _FORMAT, "version": JOURNAL_VERSION}) + b"\n"
_MAX_HEADER_BYTES = 1024


class _Line(msgspec.Struct):
    key: str
    checksum: int
    result: msgspec.Raw


class Journal:
    """Where each line starts is kept in a temporary database, which spills to the disk."""

    def __init__(self, path: Path, file: BinaryIO, index: sqlite3.Connection) -> None:
        self._path, self._file, self._index = path, file, index
        index.execute("CREATE TABLE lines (key TEXT PRIMARY KEY, start INTEGER) WITHOUT ROWID")
        with self._using_disk():
            self._read_header()
            damaged = self._read_lines()
        if damaged:
            text = f"{path} has damaged lines ({damaged:,}); runs that it lacks are done again"
            warnings.warn(text, InputWarning, stacklevel=1)

    def find(self, key: str) -> bytes | None:
        with self._using_disk():
            row = self._index.execute("SELECT start FROM lines WHERE key = ?", [key]).fetchone()
            if row is None:
                return None
            self._file.seek(row[0])
            line = _parse(self._file.readline(MAX_LINE_BYTES))
        return bytes(line.result) if line and line.key == key else None

    def add(self, key: str, result: bytes) -> None:
        """There is no fsync: a line that a power cut spoils costs only its run."""
        text = msgspec.json.encode(_Line(key, _checksum(key, result), msgspec.Raw(result)))
        if len(text) < MAX_LINE_BYTES:
            with self._using_disk():
                self._note(key, self._append(text + b"\n"))

    def _read_header(self) -> None:
        first = self._file.readline(_MAX_HEADER_BYTES)
        if first != _HEADER and _HEADER.startswith(first):  # empty, or torn
            self._file.truncate(0)
            self._append(_HEADER)
            self._file.seek(0, os.SEEK_END)
            return
        try:
            header = msgspec.json.decode(first.removeprefix(codecs.BOM_UTF8), type=dict)
        except (ValueError, msgspec.DecodeError, RecursionError):
            header = {}
        if header.get("format") != _FORMAT or not first.endswith(b"\n"):
            raise _foreign(self._path)
        require_version(header, JOURNAL_VERSION, self._path)

    def _read_lines(self) -> int:
        """Returns how many are damaged."""
        damaged, start = 0, self._file.tell()
        while text := self._file.readline(MAX_LINE_BYTES):
            if not text.endswith(b"\n") and len(text) < MAX_LINE_BYTES:  # torn by an interruption
                self._file.truncate(start)
                break
            if line := _parse(text):
                self._note(line.key, start)
            elif text.strip():
                damaged += 1
            start += len(text)
        return damaged

    def _append(self, text: bytes) -> int:
        # Past the buffer, which would try again on closing after the disk has proved full.
        start = os.fstat(self._file.fileno()).st_size
        written = 0
        while written < len(text):
            written += os.pwrite(self._file.fileno(), text[written:], start + written)
        return start

    def _note(self, key: str, start: int) -> None:
        self._index.execute("INSERT OR REPLACE INTO lines VALUES (?, ?)", [key, start])

    @contextmanager
    def _using_disk(self) -> Iterator[None]:
        try:
            with writing(self._path):
                yield
        except sqlite3.OperationalError as error:
            raise InputError(
                f"cannot index {self._path}: {error}; set TMPDIR to a folder that has room"
            ) from None


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """The folder is this experiment's alone until the block ends."""
    path = folder / JOURNAL_NAME
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise _foreign(path)
    if (lock := try_lock(path)) is None:
        raise InputError(
            f"another experiment is writing to {folder}; wait for it, or choose another folder"
        )
    with lock:
        try:
            with writing(path):
                file = path.open("r+b")
            with file, closing(sqlite3.connect("")) as index:
                yield Journal(path, file, index)
        finally:  # a caller's pool may have forked meanwhile, and its workers would keep the lock
            fcntl.flock(lock, fcntl.LOCK_UN)


def _parse(text: bytes) -> _Line | None:
    try:
        line = msgspec.json.decode(text, type=_Line)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None
    return line if line.checksum == _checksum(line.key, bytes(line.result)) else None


def _checksum(key: str, result: bytes) -> int:
    return zlib.crc32(result, zlib.crc32(key.encode()))


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is no journal of Amends, or its first line is damaged; move it away, or choose "
        "another folder"
    )
