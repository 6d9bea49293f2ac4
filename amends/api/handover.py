"""Get a caller's own code to the processes of its devnet."""

import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from amends.inputs import OwnCode
from amends.shipping import pack
from consensus.user_code import load_factory, providing
from devnet.live.control.shipped import ship


class Handover:
    """What the processes can import goes by name, as with the commands. All else is shipped."""

    def __init__(self, code: OwnCode, folder: Path) -> None:
        entries = (str(Path(each).absolute()) for each in sys.path if isinstance(each, str))
        self.import_path = [each for each in entries if os.pathsep not in each]
        self._code = code
        self._folder = folder
        self._shipped: set[str] = set()

    def send(self, reference: str) -> None:
        """Only once, or a node that restarts might get other code than its peers run."""
        if ":" not in reference or reference in self._shipped:
            return
        with providing(self._code):
            factory = load_factory(reference)
        if reference in self._code or not self._can_import(reference.partition(":")[0]):
            ship(self._folder, pack({reference: factory}))
            self._shipped.add(reference)

    def _can_import(self, module: str) -> bool:
        top = module.partition(".")[0]
        ours = getattr(sys.modules.get(top), "__spec__", None)
        theirs = PathFinder.find_spec(top, self.import_path)
        return top != "__main__" and bool(ours and theirs and ours.origin == theirs.origin)
