"""Noticing that an open file is no longer the one under its name.

The kernel lets a process go on writing to a deleted file, and reports success.
"""

from pathlib import Path

from node.errors import Failure


class Anchor:
    def __init__(self, path: Path, *, never_shrinks: bool = False) -> None:
        """The file must be open, or another could be given its inode."""
        self._path = path
        self._never_shrinks = never_shrinks
        try:
            self._seen = path.stat()
        except OSError as error:
            raise self._failure(f"went missing ({error.strerror})") from None

    def check(self) -> None:
        try:
            now = self._path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise self._failure("was deleted or moved") from None
        except OSError:  # shows nothing about the file, and a write will tell of a failing disk
            return
        if (now.st_dev, now.st_ino) != (self._seen.st_dev, self._seen.st_ino):
            raise self._failure("was replaced")
        if self._never_shrinks and now.st_size < self._seen.st_size:
            raise self._failure("was overwritten")
        self._seen = now

    def _failure(self, event: str) -> Failure:
        return Failure(
            f"{self._path} {event} while the node ran; before you start it again, read "
            '"Recovering a node" in docs/guarantees.md'
        )
