"""A bound on a file that was opened for this process as its standard output or error."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from stat import S_ISREG
from threading import Lock

from consensus.limits import MIB
from node.output.streams import outlet_of, write_all

MAX_FILE_BYTES = MIB


def keep_short(path: Path) -> None:
    """Does nothing unless a stream goes to this very file: any other is the user's own."""
    with suppress(OSError):  # most homes have no such file
        named = path.stat()
        descriptors = [each for each in (1, 2) if os.path.samestat(os.fstat(each), named)]
        if descriptors and S_ISREG(named.st_mode):
            file = _ShortFile(path)
            for descriptor in descriptors:
                outlet_of(descriptor).write = partial(file.write, descriptor)


class _ShortFile:
    """It is cut in place, and before a write, so the last words are always under its name."""

    def __init__(self, path: Path) -> None:
        self._own_descriptor = os.open(path, os.O_RDWR)  # those of the streams cannot read
        self._writing = Lock()  # each stream has a thread

    def write(self, descriptor: int, data: bytes) -> None:
        with self._writing:
            if (size_bytes := os.fstat(descriptor).st_size) >= MAX_FILE_BYTES:
                self._keep_end(size_bytes)
            os.lseek(descriptor, 0, os.SEEK_END)
            write_all(descriptor, data)

    def _keep_end(self, size_bytes: int) -> None:
        kept_bytes = MAX_FILE_BYTES // 2
        end = os.pread(self._own_descriptor, kept_bytes, size_bytes - kept_bytes)
        whole_lines = end.partition(b"\n")[2] or end
        os.ftruncate(self._own_descriptor, os.pwrite(self._own_descriptor, whole_lines, 0))
