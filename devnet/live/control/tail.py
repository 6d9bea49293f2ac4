"""The end of a log."""

import os
from collections import deque
from pathlib import Path

from consensus.errors import InputError
from node.logs import MAX_LOG_BYTES


def tail(path: Path, count: int) -> list[str]:
    """Its last lines, or none if it is missing. A user's code may have made it huge."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - MAX_LOG_BYTES, 0))
            lines = deque(file, maxlen=min(count, MAX_LOG_BYTES))
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    return [line.decode(errors="backslashreplace").rstrip("\n") for line in lines]
