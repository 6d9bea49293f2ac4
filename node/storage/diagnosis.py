"""What an error from SQLite shows, and what to do about it. No message claims more than that."""

import sqlite3

from consensus.errors import Rejected

LOCK_WAIT_SECONDS = 5

_LOCKED = (
    "another connection has locked it; close the program that holds the lock, and leave the "
    "file in place"
)
_NO_ACCESS = "check that you may write to the file and its folder, and that the disk is writable"
_ADVICE = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_PROTOCOL: _LOCKED,
    sqlite3.SQLITE_FULL: "make room on its disk, or on that of the temporary folder",
    sqlite3.SQLITE_IOERR: "make room on its disk if that is full, or else check the disk",
    sqlite3.SQLITE_READONLY: _NO_ACCESS,
    sqlite3.SQLITE_PERM: _NO_ACCESS,
    sqlite3.SQLITE_CANTOPEN: (
        "check that it is a file, that you may write to it and its folder, and that "
        "ulimit -n is not used up"
    ),
    sqlite3.SQLITE_TOOBIG: "a value is too large for SQLite; have the application store less",
}
_UNKNOWN = "leave the file in place, and try again"
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# These have no code of their own. The queries are fixed, so only the file can be at fault.
_DAMAGE_TEXTS = ("no such table", "no such column", "Could not decode", "unsupported file format")


def shows_damage(error: Exception) -> bool:
    return (
        isinstance(error, Rejected | UnicodeDecodeError | sqlite3.IntegrityError)
        or _primary_code(error) in _DAMAGE
        or str(error).startswith(_DAMAGE_TEXTS)
    )


def explained(error: Exception) -> str:
    """The end of a message about an error that shows no damage."""
    return f"{error}; {_ADVICE.get(_primary_code(error), _UNKNOWN)}"


def _primary_code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
