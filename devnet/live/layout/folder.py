"""A devnet's folder: its validators' homes, its token, and what the launcher notes there."""

import fcntl
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from msgspec.structs import replace

from consensus.errors import InputError
from consensus.versions import LATEST_VERSION
from devnet.live.layout import DEFAULT_DIR
from devnet.live.layout.added import furnish, require_unused, write_configs
from devnet.live.layout.homes import home_in, write_homes
from devnet.live.layout.manifest import Manifest, read_manifest, write_manifest
from devnet.live.layout.ports import Reservation, consecutive
from devnet.live.layout.shell import shell_word
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from node.files import read_text, write_file
from node.home import Home, try_lock

_LOCK_SECONDS = 2


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def token_file(self) -> Path:
        return self.path / "token"

    @property
    def errors_file(self) -> Path:
        """Of a launcher that has no terminal."""
        return self.path / "launcher.log"

    @property
    def _manifest_file(self) -> Path:
        return self.path / "devnet.json"

    @property
    def _lock_file(self) -> Path:
        return self.path / "launcher.lock"

    def exists(self) -> bool:
        return self._manifest_file.is_file()

    def home(self, name: str) -> Home:
        return home_in(self.path.resolve(), name)

    def manifest(self) -> Manifest:
        if not self.exists():
            raise InputError(
                f"there is no devnet in {self.path}; start one with: {self.command('up')}"
            )
        return read_manifest(self._manifest_file)

    def token(self) -> str:
        return read_token(self.token_file)

    def create(
        self,
        blueprint: Blueprint,
        port: int | None,
        ports: Reservation,
        added: Sequence[Member] = (),
    ) -> None:
        count = 2 * (blueprint.nodes + len(added)) + 1
        taken = ports.any_free(count) if port is None else ports.exactly(consecutive(port, count))
        manifest = Manifest(
            version=LATEST_VERSION,
            blueprint=blueprint,
            ports=tuple(taken),
            ports_were_chosen=port is not None,
            added=tuple(Member(each.name, region=each.region) for each in added),
        )
        for each in added:
            require_unused(self.home(each.name))
        write_homes(self.path, blueprint, manifest.endpoints[: blueprint.nodes])
        write_token(self.token_file)
        if added:
            self._house(added, manifest)
        write_manifest(self._manifest_file, manifest)

    def add(self, member: Member, ports: Reservation) -> Manifest:
        """The manifest comes last: until then the devnet is as it was, and this can be repeated."""
        manifest, taken = self.manifest(), None
        if manifest.ports_were_chosen:
            with suppress(InputError):
                taken = ports.exactly(consecutive(manifest.ports[0] + len(manifest.ports), 2))
        taken = taken or ports.any_free(2)
        grown = replace(manifest, ports=(*manifest.ports, *taken), added=(*manifest.added, member))
        self._house([member], grown)
        write_manifest(self._manifest_file, grown)
        return grown

    def _house(self, added: Sequence[Member], manifest: Manifest) -> None:
        genesis = self.home(manifest.names[0]).genesis()
        for each in added:
            furnish(self.home(each.name), genesis)
        write_configs(self.path, manifest)

    def reclaim_ports(self, port: int | None, ports: Reservation) -> None:
        """Keep the ports of last time where possible, so that addresses stay good."""
        manifest = self.manifest()
        if port is not None:
            taken = ports.exactly(consecutive(port, len(manifest.ports)))
        else:
            try:
                taken = ports.exactly(manifest.ports)
            except InputError:
                if manifest.ports_were_chosen:
                    raise
                taken = ports.any_free(len(manifest.ports))
        if tuple(taken) != manifest.ports:
            moved = replace(manifest, ports=tuple(taken), ports_were_chosen=port is not None)
            write_configs(self.path, moved)
            write_manifest(self._manifest_file, moved)

    def command(self, name: str) -> str:
        """As a user would type it for this devnet."""
        return f"amends {name}" + f" --dir {shell_word(self.path)}" * (self.path != DEFAULT_DIR)

    def lock(self) -> IO[str]:
        deadline = time.monotonic() + _LOCK_SECONDS
        while (lock := try_lock(self._lock_file)) is None:
            # `is_running` shares the lock for a moment, so a refusal alone proves nothing.
            if self.is_running():
                raise InputError(
                    f"a devnet is running in {self.path}; stop it with: {self.command('down')}"
                )
            if time.monotonic() > deadline:
                raise InputError(f"another program is holding {self._lock_file}; end it")
            time.sleep(0.02)
        return lock

    def is_running(self) -> bool:
        """By its lock and never by a pid, which another process may have inherited."""
        try:
            with self._lock_file.open() as file:
                # Shared, so that two who ask at once do not take each other for a launcher.
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            raise InputError(
                f"cannot read {self._lock_file}: {error.strerror}; check the path"
            ) from None
        return False

    def identity(self) -> tuple[int, int] | None:
        """Tells this devnet from one made in its place: no file reuses an open lock's inode."""
        try:
            status = self._lock_file.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino


def write_token(path: Path) -> None:
    write_file(path, secrets.token_hex(16) + "\n", secret=True)


def read_token(path: Path) -> str:
    token = read_text(path).strip()
    if not (token.isascii() and token.isalnum()):
        raise InputError(f"{path} holds no token; write some random letters and digits into it")
    return token
