"""amends join"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.options import comma_list
from amends.cli.printing import say, warn
from consensus.errors import InputError, naming, suggestion
from consensus.genesis import Genesis
from devnet.live.layout.shell import shell_word
from node.home import DEFAULT_PORT, Config, Home, check_name, read_genesis, write_genesis

_PEER = "NAME=[KEY@]HOST:PORT"


def join(
    node: Annotated[str, Argument(metavar="NAME", help="What the new node is to be called.")],
    genesis_file: Annotated[
        Path, Option("--genesis", metavar="FILE", help="The chain's genesis.json.")
    ],
    peers: Annotated[
        list[str],
        Option("--peer", metavar=_PEER, help="A node and its peer port; repeat, or use commas."),
    ],
    home: options.HomeDir,
    api: Annotated[str, Option(help="Where its API listens.")] = f"127.0.0.1:{DEFAULT_PORT}",
    listen: Annotated[str, Option(help="Where peers reach it.")] = f"0.0.0.0:{DEFAULT_PORT + 1}",
) -> None:
    """Write a home, with a key, for a new node of a chain that exists."""
    own, genesis = Home(home), read_genesis(genesis_file)
    addresses, keys = _parse_peers(comma_list(",".join(peers)))
    config = Config(name=node, api=api, listen=listen, peers=addresses, keys=keys)
    _require_unused(own, genesis)
    key = own.key().public if own.key_file.exists() else None
    _require_own_name(node, key, genesis)
    _check_peers(config, genesis)
    key = key or own.create_key().public
    write_genesis(own.genesis_file, genesis)
    own.write_config(config)
    say(f"Run it with: amends node --home {shell_word(home)}")
    say("The operator of each peer admits it with:")
    say(f"amends approve {node} --power 0 --public-key {key.hex()} --home THEIR_HOME")


def _parse_peers(entries: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    addresses, keys = {}, {}
    for entry in entries:
        name, equals, rest = entry.partition("=")
        if not equals:
            raise InputError(f"--peer {entry!r} is not {_PEER}; write it as in node0=alpha:26601")
        with naming("--peer"):
            check_name(name)
        if name in addresses:
            raise InputError(f"--peer names {name} twice; give it one address")
        key, at, addresses[name] = rest.rpartition("@")
        if at:
            keys[name] = key
    return addresses, keys


def _require_unused(home: Home, genesis: Genesis) -> None:
    """A key may be there, and so may the genesis file, from a try that was cut short."""
    for path in (home.config_file, home.chain_file, home.signing_file):
        if path.exists():
            raise InputError(f"{path} exists and will not be replaced; choose another --home")
    if home.genesis_file.exists() and home.genesis().hash != genesis.hash:
        raise InputError(f"{home.genesis_file} is another chain's; choose another --home")


def _require_own_name(name: str, key: bytes | None, genesis: Genesis) -> None:
    for other, its_key in zip(genesis.names, genesis.keys, strict=True):
        if its_key == key:
            raise InputError(f"the key in that home is {other}'s; a new node needs a new --home")
        if other.casefold() == name.casefold():
            raise InputError(f"there is a validator {other} already; choose another name")


def _check_peers(config: Config, genesis: Genesis) -> None:
    unknown = [name for name in config.peers if name not in (*genesis.names, *config.keys)]
    if not config.peers:
        raise InputError(f"--peer is empty; give a node to follow, as {_PEER}")
    if unknown and (len(unknown) == len(config.peers) or not genesis.rules.has_changes):
        raise InputError(
            f"--peer: the genesis file has no {unknown[0]}; give its key, as in "
            f"{unknown[0]}=KEY@HOST:PORT, or else {suggestion(unknown[0], genesis.names)}"
        )
    for name in unknown:
        warn(f"the genesis file has no {name}, so it is dialled once the chain names it")
