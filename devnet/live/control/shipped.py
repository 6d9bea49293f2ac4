"""Users' code that a Python caller has handed to its own devnet, pickled, in a private folder.

Unpickling runs code. So a process reads such a folder only if its command line names one, which
no stored devnet can bring about.
"""

import pickle
from collections.abc import Iterator, Mapping
from pathlib import Path

from consensus.errors import InputError
from consensus.user_code import Factory
from node.files import writing

_SUFFIX = ".pickle"


def ship(folder: Path, packed: bytes) -> None:
    """`packed` unpickles to factories by their references. One shipment is made at a time."""
    with writing(folder):
        folder.mkdir(mode=0o700, exist_ok=True)
        draft = folder / "draft"
        draft.write_bytes(packed)
        draft.replace(folder / f"{len(list(folder.glob(f'*{_SUFFIX}')))}{_SUFFIX}")


class ShippedCode(Mapping[str, Factory]):
    """It looks again for a reference that it lacks, since code may come while a node runs."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._factories: dict[str, Factory] = {}
        self._read: set[Path] = set()

    def __getitem__(self, reference: str) -> Factory:
        if reference not in self._factories:
            problem = self._read_new()
            if problem and reference not in self._factories:
                raise InputError(
                    f"cannot load {reference!r} in another process: {problem}; "
                    "keep it in a module, and name it as module:factory"
                )
        return self._factories[reference]

    def __iter__(self) -> Iterator[str]:
        self._read_new()
        return iter(self._factories)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def _read_new(self) -> str | None:
        """Returns what went wrong, if anything. One bad shipment does not spoil the others."""
        problem = None
        for path in sorted(set(self._folder.glob(f"*{_SUFFIX}")) - self._read):
            self._read.add(path)
            try:
                self._factories |= pickle.loads(path.read_bytes())
            except Exception as error:  # a user's code can raise anything
                problem = f"{type(error).__name__}: {error}"
        return problem
