"""A devnet's folder: its validators' homes, its token, and what the launcher notes there."""

import fcntl
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import msgspec
from msgspec.structs import replace

from consensus.errors import InputError
from consensus.genesis import Document
from consensus.user_input import convert
from devnet.live.layout import DEFAULT_DIR
from devnet.live.layout.homes import configs, on_loopback, write_homes
from devnet.live.layout.ports import LOOPBACK, Reservation, consecutive
from devnet.live.layout.shell import shell_word
from devnet.scenario.blueprint import Blueprint
from node.files import read_json, read_text, require_version, write_file
from node.home import Home, try_lock

DEVNET_VERSION = 1
_LOCK_SECONDS = 2


class Manifest(Document, frozen=True, kw_only=True):
    version: int = DEVNET_VERSION
    blueprint: Blueprint
    ports: tuple[int, ...]  # each node's API, each node's peer port, and the dashboard's
    ports_were_chosen: bool  # by the user, so others will not do

    def __post_init__(self) -> None:
        if len(self.ports) != 2 * self.blueprint.nodes + 1:
            raise InputError("its ports do not match its nodes; restore it from a copy")

    @property
    def node_urls(self) -> list[str]:
        return [endpoint.url for endpoint in on_loopback(self.ports, self.blueprint.nodes)]

    @property
    def dashboard_address(self) -> str:
        return f"{LOOPBACK}:{self.ports[-1]}"


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def token_file(self) -> Path:
        return self.path / "token"

    @property
    def _manifest_file(self) -> Path:
        return self.path / "devnet.json"

    @property
    def _lock_file(self) -> Path:
        return self.path / "launcher.lock"

    def exists(self) -> bool:
        return self._manifest_file.is_file()

    def home(self, name: str) -> Home:
        return Home(self.path.resolve() / name)

    def manifest(self) -> Manifest:
        if not self.exists():
            raise InputError(
                f"there is no devnet in {self.path}; start one with: {self.command('up')}"
            )
        document = read_json(self._manifest_file)
        require_version(document, DEVNET_VERSION, self._manifest_file)
        return convert(document, Manifest, str(self._manifest_file))

    def token(self) -> str:
        return read_token(self.token_file)

    def create(self, blueprint: Blueprint, port: int | None, ports: Reservation) -> None:
        count = 2 * blueprint.nodes + 1
        taken = ports.any_free(count) if port is None else ports.exactly(consecutive(port, count))
        write_homes(self.path, blueprint, on_loopback(taken, blueprint.nodes))
        write_token(self.token_file)
        self._write(
            Manifest(blueprint=blueprint, ports=tuple(taken), ports_were_chosen=port is not None)
        )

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
            blueprint = manifest.blueprint
            endpoints = on_loopback(taken, blueprint.nodes)
            for name, config in zip(blueprint.names, configs(blueprint, endpoints), strict=True):
                self.home(name).write_config(config)
            self._write(replace(manifest, ports=tuple(taken), ports_were_chosen=port is not None))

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

    def _write(self, manifest: Manifest) -> None:
        text = msgspec.json.format(msgspec.json.encode(manifest)).decode()
        write_file(self._manifest_file, text + "\n")


def write_token(path: Path) -> None:
    write_file(path, secrets.token_hex(16) + "\n", secret=True)


def read_token(path: Path) -> str:
    token = read_text(path).strip()
    if not (token.isascii() and token.isalnum()):
        raise InputError(f"{path} holds no token; write some random letters and digits into it")
    return token
