"""A validator's folder: its key, config, genesis file and databases."""

import fcntl
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv6Address
from pathlib import Path
from typing import IO, Annotated

import msgspec
import tomli_w
from yarl import URL

from consensus.codec import Document
from consensus.crypto import vrf
from consensus.crypto.keys import PrivateKey
from consensus.errors import InputError
from consensus.genesis import Genesis
from consensus.limits import MAX_NAME_LENGTH
from consensus.names import Name
from consensus.user_input import convert
from consensus.versions import LATEST_VERSION
from node.files import read_json, read_toml, require_version, write_file, writing

CONFIG_VERSION = 2
KEY_VERSION = 1
DEFAULT_PORT = 26600
MAX_LISTED = 512  # in each of the config's two tables


def split_address(address: str) -> tuple[str, int]:
    try:
        url = URL(f"//{address}")
        if url.host and url.explicit_port and not url.raw_path.strip("/") and " " not in address:
            return url.host, url.explicit_port
    except ValueError:
        pass
    fix = advice_on_brackets(address) or "write host:port, with a port from 1 to 65535"
    raise InputError(f"{address!r} is no address; {fix}")


def advice_on_brackets(address: str) -> str | None:
    """For an IPv6 address, with or without a port, that lacks them."""
    if re.match(r"\[.*\]", address):
        return None
    bare = address.replace("[", "").replace("]", "")
    head, _, last = bare.rpartition(":")
    # A last group that looks like a usual port is more likely meant as one.
    readings = [(head, last)] * bool(re.fullmatch("[1-9][0-9]{3,4}", last))
    for host, port in (*readings, (bare, str(DEFAULT_PORT)), (head, last)):
        with suppress(ValueError):
            IPv6Address(host)
            return f"put an IPv6 address in brackets, as in [{host}]:{port}"
    return None


class Config(Document, frozen=True, kw_only=True):
    """Where one node listens and whom it links to. Nothing here affects consensus."""

    version: int = 1
    name: str | None = None  # until the chain knows this node's key
    api: str
    listen: str
    relay: bool = False
    peers: dict[str, str] = msgspec.field(default_factory=dict)
    keys: dict[str, str] = msgspec.field(default_factory=dict)  # of peers that the chain may lack

    def __post_init__(self) -> None:
        if self.name is not None:
            check_name(self.name)
        for address in (self.api, self.listen, *self.peers.values()):
            split_address(address)
        if max(len(self.peers), len(self.keys)) > MAX_LISTED:
            raise InputError(f"peers and keys take at most {MAX_LISTED} entries each; remove some")
        owners: dict[bytes, str] = {}
        for name, text in self.keys.items():
            if (owner := owners.setdefault(public_key_of(name, text), name)) != name:
                raise InputError(f"{owner} and {name} have the same key; give each its own")

    def public_keys(self) -> dict[str, bytes]:
        return {name: bytes.fromhex(text) for name, text in self.keys.items()}

    def as_toml(self) -> str:
        """In the oldest version that can hold it, so that an earlier release can read it too."""
        document = msgspec.to_builtins(self)
        document["version"] = CONFIG_VERSION if self.name or self.keys else 1
        for unused in [key for key in ("name", "keys") if not document[key]]:
            del document[unused]
        return tomli_w.dumps(document)


def check_name(name: str) -> None:
    try:
        msgspec.convert(name, Name)
    except msgspec.ValidationError:
        raise InputError(
            f"{name!r} is no name; use up to {MAX_NAME_LENGTH} letters a to z, digits and ._-, "
            "beginning with a letter or digit"
        ) from None


def public_key_of(name: str, text: str) -> bytes:
    check_name(name)
    if not re.fullmatch("[0-9a-fA-F]{64}", text) or not vrf.is_usable_key(bytes.fromhex(text)):
        raise InputError(
            f"the public key of {name} is no Ed25519 key; copy the 64 hex digits from amends key"
        )
    return bytes.fromhex(text)


class _KeyFile(Document, frozen=True):
    version: int
    public_key: str
    secret_key: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{64}\Z")]


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def key_file(self) -> Path:
        return self.path / "key.json"

    @property
    def config_file(self) -> Path:
        return self.path / "config.toml"

    @property
    def genesis_file(self) -> Path:
        return self.path / "genesis.json"

    @property
    def chain_file(self) -> Path:
        return self.path / "chain.db"

    @property
    def signing_file(self) -> Path:
        return self.path / "signing.db"

    @property
    def log_file(self) -> Path:
        return self.path / "node.log"

    @property
    def errors_file(self) -> Path:
        return self.path / "errors.log"

    def key(self) -> PrivateKey:
        document = read_json(self.key_file)
        require_version(document, KEY_VERSION, self.key_file)
        stored = convert(document, _KeyFile, str(self.key_file))
        key = PrivateKey(bytes.fromhex(stored.secret_key))
        if key.public.hex() != stored.public_key:
            raise InputError(f"the two keys in {self.key_file} differ; restore it from a copy")
        return key

    def create_key(self) -> PrivateKey:
        if self.key_file.exists():
            raise InputError(f"{self.key_file} exists and will not be replaced; use a new folder")
        secret = secrets.token_bytes(32)
        key = PrivateKey(secret)
        text = _as_json(_KeyFile(KEY_VERSION, key.public.hex(), secret.hex()))
        write_file(self.key_file, text, secret=True)
        return key

    def config(self) -> Config:
        document = read_toml(self.config_file)
        require_version(document, CONFIG_VERSION, self.config_file)
        return convert(document, Config, str(self.config_file))

    def write_config(self, config: Config) -> None:
        write_file(self.config_file, config.as_toml())

    def genesis(self) -> Genesis:
        if not self.genesis_file.exists():
            raise InputError(
                f"{self.path} has no genesis.json, so it is no validator's home; "
                "name a validator's folder in a devnet, or make some with: amends init"
            )
        return read_genesis(self.genesis_file)

    def lock(self) -> IO[str]:
        """Held until closed. Two processes with one key would sign conflicting messages."""
        lock = try_lock(self.path / "node.lock")
        if lock is None:
            raise InputError(f"another process is using {self.path}; stop it, or use another home")
        return lock


def read_genesis(path: Path) -> Genesis:
    document = read_json(path)
    require_version(document, LATEST_VERSION, path)
    return convert(document, Genesis, str(path))


def write_genesis(path: Path, genesis: Genesis) -> None:
    write_file(path, _as_json(genesis))


def try_lock(path: Path) -> IO[str] | None:
    """The kernel frees the lock when its holder dies, so it never goes stale."""
    with writing(path):
        file = path.open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    except OSError as error:
        file.close()
        raise InputError(f"cannot lock {path}: {error.strerror}; use a local disk") from None
    return file


def _as_json(document: Document) -> str:
    return msgspec.json.format(msgspec.json.encode(document)).decode() + "\n"
