"""`devnet.json`: what a devnet was made from, the nodes added since, and its ports."""

from pathlib import Path
from typing import Any

import msgspec

from consensus.codec import Document
from consensus.errors import InputError
from consensus.limits import MIB
from consensus.user_input import convert
from consensus.versions import LATEST_VERSION, VERSIONS
from devnet.live.layout.homes import Endpoint, on_loopback
from devnet.live.layout.ports import LOOPBACK
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member, check_names
from node.files import read_json, require_version, write_file

_MAX_BYTES = 16 * MIB  # room for the round trips between 256 regions
_VERSION_WITH_ADDED = 2
# The keys of a blueprint that a version lacks, each with what it stands for.
_LATER_KEYS = {
    1: {"validator": "names or powers", "network": "links to set", "load": "load"},
    2: {},
}


class Manifest(Document, frozen=True, kw_only=True):
    version: int = 1  # of its chain
    blueprint: Blueprint
    # Each first node's API, each one's peer port, the dashboard's, and both of each added node.
    ports: tuple[int, ...]
    ports_were_chosen: bool  # by the user, so others will not do
    added: tuple[Member, ...] = ()  # only the chain knows their power

    def __post_init__(self) -> None:
        if len(self.ports) != 2 * (self.blueprint.nodes + len(self.added)) + 1:
            raise InputError("its ports do not match its nodes; restore it from a copy")
        check_names([*self.blueprint.members, *self.added])
        require_features(self.blueprint, self.version)

    @property
    def members(self) -> list[Member]:
        """Each with its region."""
        return [*self.blueprint.placed(), *self.added]

    @property
    def names(self) -> list[str]:
        return [*self.blueprint.names, *(each.name for each in self.added)]

    @property
    def endpoints(self) -> list[Endpoint]:
        later = self.ports[2 * self.blueprint.nodes + 1 :]
        return on_loopback(self.ports, self.blueprint.nodes) + [
            Endpoint(LOOPBACK, *pair) for pair in zip(later[::2], later[1::2], strict=True)
        ]

    @property
    def node_urls(self) -> list[str]:
        return [endpoint.url for endpoint in self.endpoints]

    @property
    def dashboard_address(self) -> str:
        return f"{LOOPBACK}:{self.ports[2 * self.blueprint.nodes]}"


def require_features(blueprint: Blueprint, version: int) -> None:
    """Raise `InputError` if it asks for what a devnet of that version cannot have."""
    asked = _take_later(msgspec.to_builtins(blueprint), version)
    unasked = _take_later(msgspec.to_builtins(Blueprint()), version)
    lacking = [feature for feature in asked if asked[feature] != unasked[feature]]
    if blueprint.policy in VERSIONS[version].unknown_policies:
        lacking.insert(0, f"policy {blueprint.policy}")
    if lacking:
        raise InputError(
            f"this devnet is of version {version}, which has no {lacking[0]}; "
            "that needs a new chain, so choose another --dir"
        )


def read_manifest(path: Path) -> Manifest:
    document = read_json(path, _MAX_BYTES)
    version = require_version(document, LATEST_VERSION, path)
    if "chain_version" in document:
        document["version"] = document.pop("chain_version")
        version = require_version(document, version, path)
    if isinstance(blueprint := document.get("blueprint"), dict):
        blueprint.setdefault("policy", VERSIONS[version].default_policy)
    return convert(document, Manifest, str(path))


def write_manifest(path: Path, manifest: Manifest) -> None:
    """With only the keys of its version, so that the release that made it can still read it."""
    table = msgspec.to_builtins(manifest)
    _take_later(table["blueprint"], manifest.version)
    if not manifest.added:
        del table["added"]
    elif manifest.version < _VERSION_WITH_ADDED:
        table |= {"version": _VERSION_WITH_ADDED, "chain_version": manifest.version}
    write_file(path, msgspec.json.format(msgspec.json.encode(table)).decode() + "\n")


def _take_later(blueprint: dict[str, Any], version: int) -> dict[str, object]:
    """Removes what came after that version, and returns it."""
    features = {words: blueprint.pop(key) for key, words in _LATER_KEYS[version].items()}
    settings = {key: blueprint["reputation"].pop(key) for key in VERSIONS[version].unknown_settings}
    return features | settings
