"""The links of a node without the rest of it, and the test's own end of one."""

import asyncio
import socket
from contextlib import asynccontextmanager

import aiohttp
from aiohttp import web

from consensus.chain.roster import Roster
from consensus.gossip.handshake import Handshake
from node.home import Config
from node.peers.certificate import Certificate
from node.peers.directory import Directory
from node.peers.network import MAX_STRANGERS, Network
from tests.chains import Forge
from tests.processes import PATIENCE_SECONDS

FORGE = Forge(nodes=4)
NOWHERE = "127.0.0.1:1"  # for a peer that calls, and so is never dialled
CERTIFICATE = Certificate()  # of whatever a test lets answer


def free_address(host="127.0.0.1"):
    with socket.create_server((host, 0)) as server:
        return f"{host}:{server.getsockname()[1]}"


def certificate_seen(link):
    return link.get_extra_info("ssl_object").getpeercert(binary_form=True)


def config(peers=(), keys=(), name=None):
    listed = {each: key.public.hex() for each, key in dict(keys).items()}
    return Config(api=NOWHERE, listen=NOWHERE, name=name, peers=dict(peers), keys=listed)


def network(genesis, key, addresses, on_event):
    """The addresses are by number."""
    peers = {genesis.names[peer]: address for peer, address in addresses.items()}
    return Network(Directory(key.public, config(peers), Roster(genesis)), key, on_event)


def handshake(link, index):
    is_caller = not isinstance(link, web.WebSocketResponse)
    certificate = certificate_seen(link) if is_caller else CERTIFICATE.encoded
    return Handshake(
        FORGE.genesis.hash, FORGE.keys[index], b"c" * 32, certificate, is_caller=is_caller
    )


@asynccontextmanager
async def running(index, addresses, on_event=None, strangers=MAX_STRANGERS):
    """Yields the links of one validator, with its address and its events."""
    events = asyncio.Queue()
    node = network(FORGE.genesis, FORGE.keys[index], addresses, on_event or events.put_nowait)
    node.address, node.events = free_address(), events
    async with asyncio.timeout(PATIENCE_SECONDS), node.linking(node.address, strangers):
        yield node


@asynccontextmanager
async def calling(address, source="127.0.0.1"):
    connector = aiohttp.TCPConnector(local_addr=(source, 0))
    async with aiohttp.ClientSession(connector=connector) as session:
        link = await session.ws_connect(f"https://{address}/peer", ssl=False, autoping=False)
        yield link  # named, since aiohttp closes one that nothing refers to


@asynccontextmanager
async def answering():
    """Yields an address, and a queue of the calls to it, each a request and its socket."""
    calls = asyncio.Queue()

    async def answer(request):
        link = web.WebSocketResponse()
        link.set_cookie("left", "behind")
        await link.prepare(request)
        calls.put_nowait((request, link))
        await asyncio.Future()

    server = web.Server(answer, handler_cancellation=True)
    await (runner := web.ServerRunner(server, shutdown_timeout=0.01)).setup()
    await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=CERTIFICATE.context).start()
    try:
        yield f"127.0.0.1:{runner.addresses[0][1]}", calls
    finally:
        await runner.cleanup()


async def prove(link, index):
    hello = await link.receive_bytes()
    await link.send_bytes(handshake(link, index).hello)
    await link.send_bytes(handshake(link, index).proof(hello))
