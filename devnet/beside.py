"""The files that a scenario names. What they hold becomes part of it, and so travels with it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from consensus.errors import InputError
from node.files import read_text


@dataclass(frozen=True)
class Beside:
    folder: Path  # the scenario's
    warn: Callable[[str], None]

    def path(self, given: object, key: str) -> Path:
        if not isinstance(given, str) or not given.strip() or "\0" in given:
            raise InputError(f"{key} is {given!r:.60}; give a file's path, in quotes")
        return self.folder / os.path.expanduser(given)  # noqa: PTH111 (it leaves a bad ~name be)


def read_export(path: Path, max_bytes: int, warn: Callable[[str], None]) -> str:
    """A file does not say which code page it is in, so the guess comes with a warning."""
    guess = f"{path} is not UTF-8, and was read as Windows-1252; if names look wrong, save it again"
    return read_text(path, max_bytes, on_legacy=lambda: warn(guess))
