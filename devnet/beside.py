"""The files that a scenario names. What they hold becomes part of it, and so travels with it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from consensus.errors import InputError


@dataclass(frozen=True)
class Beside:
    folder: Path  # the scenario's
    warn: Callable[[str], None]

    def path(self, given: object, key: str) -> Path:
        if not isinstance(given, str) or not given.strip() or "\0" in given:
            raise InputError(f"{key} is {given!r:.60}; give a file's path, in quotes")
        return self.folder / os.path.expanduser(given)  # noqa: PTH111 (it leaves a bad ~name be)
