"""The handshake on a WebSocket. The caller proves its key first, so a stranger gets no proof."""

import secrets

from aiohttp import WSMsgType

from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from consensus.gossip.handshake import CHALLENGE_BYTES, Handshake
from node.peers.directory import Directory
from node.peers.link import WebSocket, why_it_ends

_INTERCEPTED = "a proxy between the two must pass TCP on, and not end TLS itself"


class Greeter:
    def __init__(self, directory: Directory, key: PrivateKey) -> None:
        self._directory = directory
        self._key = key

    async def call(self, websocket: WebSocket, certificate: bytes, expected: bytes) -> None:
        handshake, hello = await self._swap_hellos(websocket, certificate, is_caller=True)
        if (key := handshake.claimed_key(hello)) != expected:
            other = self._directory.peers.get(key)
            claim = f"it is {other.name}" if other else f"its key is {key.hex()}"
            raise Rejected(f"it says that {claim}; check the address in config.toml")
        try:
            await websocket.send_bytes(handshake.proof(hello))
            proof = await _receive_bytes(websocket)
        except ConnectionError:
            advice = self._directory.how_to_be_admitted()
            raise Rejected(f"it refuses this node, and its log says why; {advice}") from None
        if not handshake.is_proof(hello, proof):
            raise Rejected(f"it cannot prove its key; {_INTERCEPTED}")

    async def answer(self, websocket: WebSocket, certificate: bytes) -> bytes:
        """Returns the caller's key."""
        handshake, hello = await self._swap_hellos(websocket, certificate, is_caller=False)
        peer = self._directory.peers.get(key := handshake.claimed_key(hello))
        if peer is None or not peer.may_call:
            raise Rejected(self._directory.why_not_a_caller(key))
        if not handshake.is_proof(hello, await _receive_bytes(websocket)):
            raise Rejected(f"it cannot prove that it is {peer.name}; {_INTERCEPTED}")
        await websocket.send_bytes(handshake.proof(hello))
        return key

    async def _swap_hellos(
        self, websocket: WebSocket, certificate: bytes, is_caller: bool
    ) -> tuple[Handshake, bytes]:
        challenge = secrets.token_bytes(CHALLENGE_BYTES)
        genesis_hash = self._directory.genesis.hash
        handshake = Handshake(genesis_hash, self._key, challenge, certificate, is_caller=is_caller)
        await websocket.send_bytes(handshake.hello)
        return handshake, await _receive_bytes(websocket)


async def _receive_bytes(websocket: WebSocket) -> bytes:
    message = await websocket.receive()
    if message.type is not WSMsgType.BINARY:
        raise ConnectionError(f"during the handshake, {why_it_ends(message)}")
    return bytes(message.data)
