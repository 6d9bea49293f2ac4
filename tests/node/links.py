"""The links of a node without the rest of it, and the test's own end of one."""

import socket

from consensus.chain.roster import Roster
from node.home import Config
from node.peers.directory import Directory
from node.peers.network import Network

NOWHERE = "127.0.0.1:1"  # for a peer that calls, and so is never dialled


def free_address(host="127.0.0.1"):
    with socket.create_server((host, 0)) as server:
        return f"{host}:{server.getsockname()[1]}"


def config(peers=(), keys=(), name=None):
    listed = {each: key.public.hex() for each, key in dict(keys).items()}
    return Config(api=NOWHERE, listen=NOWHERE, name=name, peers=dict(peers), keys=listed)


def network(genesis, key, addresses, on_event):
    """The addresses are by number."""
    peers = {genesis.names[peer]: address for peer, address in addresses.items()}
    return Network(Directory(key.public, config(peers), Roster(genesis)), key, on_event)
