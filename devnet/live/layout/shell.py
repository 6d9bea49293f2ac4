"""Paths in the commands that a message tells its reader to run."""

import os
import shlex
from pathlib import Path


def shell_word(path: Path) -> str:
    """Quoted so that it can be pasted, even if it holds bytes that cannot be shown."""
    if str(path).isprintable():
        return shlex.quote(str(path))
    spelt = (
        chr(byte) if 32 <= byte < 127 and byte not in b"\\'" else f"\\x{byte:02x}"
        for byte in os.fsencode(path)
    )
    return f"$'{''.join(spelt)}'"
