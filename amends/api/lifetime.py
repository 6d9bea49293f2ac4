"""A devnet that belongs to a Python object: how it starts, and all the ways in which it stops."""

import weakref
from contextlib import suppress
from threading import Lock

from amends.api.handover import Handover
from amends.checking import warn
from amends.inputs import OwnCode
from consensus.errors import InputError
from consensus.user_code import Factory
from devnet.live.control.capacity import check_capacity
from devnet.live.launcher.logs import latest_lines
from devnet.live.launcher.owning import OwnedLauncher
from devnet.scenario.blueprint import Blueprint
from node.errors import Failure

_LINES_KEPT = 1000


class Lifetime:
    def __init__(self, blueprint: Blueprint, code: OwnCode) -> None:
        self._blueprint = blueprint
        self._code = code
        self._lock = Lock()
        self._launcher: OwnedLauncher | None = None
        self._last_lines: dict[str | None, list[str]] = {}  # of each node, and of all

    @property
    def is_running(self) -> bool:
        launcher = self._launcher
        return launcher is not None and launcher.is_running

    @property
    def names(self) -> list[str]:
        """With those that were added, also once it has stopped."""
        if launcher := self._launcher:
            with suppress(InputError):  # the folder may be gone, or not yet filled
                return launcher.folder.manifest().names
        return [name for name in self._last_lines if name] or self._blueprint.names

    def start(self) -> None:
        with self._lock:
            if self.is_running:
                return
            self._stop()
            for text in check_capacity(self._blueprint.nodes):
                warn(text)
            blueprint, launcher = self._blueprint, OwnedLauncher()
            # For an object that is dropped, as when a cell is run again, and for Python's exit.
            self._end = weakref.finalize(self, launcher.end)
            try:
                self._handover = Handover(self._code, launcher.folder.code_folder)
                self._handover.send(blueprint.policy)
                self._handover.send(blueprint.app)
                launcher.start(blueprint, self._handover.import_path)
                self._launcher = launcher
            except BaseException:
                self._launcher = launcher
                self._stop()
                raise

    def stop(self) -> None:
        with self._lock:
            self._stop()

    def launcher(self) -> OwnedLauncher:
        """The one that is running."""
        if (launcher := self._launcher) is None:
            raise InputError("the devnet is not running; use it in a with block, or call start()")
        if not launcher.is_running:
            raise Failure(
                f"the devnet's launcher has ended ({launcher.cause_of_end()}); "
                "call start() for a new chain"
            )
        return launcher

    def send_code(self, given: str | Factory, what: str) -> str:
        """Returns the reference by which the launcher and the nodes now know it."""
        with self._lock:
            self.launcher()
            self._handover.send(reference := self._code.reference(given, what))
            return reference

    def logs(self, node: str | None, lines: int) -> list[str]:
        if launcher := self._launcher:
            return latest_lines(launcher.folder, node, lines)
        return self._last_lines.get(node, [])[-lines:]

    def _stop(self) -> None:
        if self._launcher is None:
            return
        try:
            self._last_lines = {}
            with suppress(InputError):  # the folder may be gone, or not yet filled
                nodes = [None, *self.names]
                self._last_lines = {node: self.logs(node, _LINES_KEPT) for node in nodes}
        finally:
            self._launcher = None
            self._end()
