"""The homes of nodes that come after the genesis, and the links between all of a devnet's nodes."""

from pathlib import Path

from msgspec.structs import replace

from consensus.errors import InputError
from consensus.genesis import Genesis
from devnet.live.layout.homes import configs, home_in
from devnet.live.layout.manifest import Manifest
from node.files import writing
from node.home import Config, Home, write_genesis


def require_unused(home: Home) -> None:
    """What an interrupted `add` has left may be taken over, and so may a key that awaits it."""
    harmless = {home.key_file.name, home.config_file.name, home.genesis_file.name}
    with writing(home.path):
        is_unused = not home.path.exists() or (
            home.path.is_dir()
            and all(each.name in harmless or each.name[0] == "." for each in home.path.iterdir())
        )
    if not is_unused:
        raise InputError(
            f"{home.path} exists and will not be replaced; move it away, or choose another name"
        )


def furnish(home: Home, genesis: Genesis) -> None:
    if not home.key_file.exists():
        home.create_key()
    write_genesis(home.genesis_file, genesis)


def write_configs(directory: Path, manifest: Manifest) -> None:
    """A running node reads its own again. Peers that a user has listed by hand stay."""
    names = manifest.names
    keys = {each.name: home_in(directory, each.name).key().public.hex() for each in manifest.added}
    planned = configs(names, manifest.blueprint.topology, manifest.endpoints)
    for name, config in zip(names, planned, strict=True):
        home = home_in(directory, name)
        config = replace(
            config,
            name=name if name in keys else None,
            keys={peer: keys[peer] for peer in config.peers if peer in keys},
        )
        home.write_config(_with_outsiders(config, home, names, set(keys.values())))


def _with_outsiders(config: Config, home: Home, names: list[str], keys: set[str]) -> Config:
    try:
        old = home.config()
    except InputError:  # there is none yet, or nothing to be saved from it
        return config
    taken = {*names, *[name for name, key in old.keys.items() if key.lower() in keys]}
    return replace(
        config,
        peers=config.peers | {name: old.peers[name] for name in old.peers if name not in taken},
        keys=config.keys | {name: old.keys[name] for name in old.keys if name not in taken},
    )
