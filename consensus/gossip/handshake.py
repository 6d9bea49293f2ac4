"""Each side of a new link sends a hello with a fresh challenge, then signs both hellos."""

from typing import Annotated

import msgspec
from msgspec import Meta

from consensus.chain.messages import ValidatorIndex
from consensus.codec import Record, decode, encode
from consensus.crypto.hashing import Hash
from consensus.crypto.keys import PrivateKey, PublicKey
from consensus.errors import Rejected
from consensus.genesis import Genesis

PROTOCOL_VERSION = 1
CHALLENGE_BYTES = 32


class _AnyHello(msgspec.Struct, array_like=True):
    """The part of a hello that every version of the protocol keeps."""

    version: int


class Hello(Record, frozen=True):
    version: int
    genesis_hash: Hash
    validator: ValidatorIndex
    challenge: Annotated[bytes, Meta(min_length=CHALLENGE_BYTES, max_length=CHALLENGE_BYTES)]


class Handshake:
    def __init__(self, genesis: Genesis, index: int, key: PrivateKey, challenge: bytes) -> None:
        self._genesis = genesis
        self._index = index
        self._key = key
        self.hello = encode(Hello(PROTOCOL_VERSION, genesis.hash, index, challenge))

    def claimed_peer(self, their_hello: bytes) -> int:
        try:
            version = msgspec.msgpack.decode(their_hello, type=_AnyHello).version
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            raise Rejected("its hello is malformed") from None
        if version != PROTOCOL_VERSION:
            raise Rejected(
                f"it speaks protocol {version} and this node {PROTOCOL_VERSION}; "
                "run the same release on both"
            )
        hello = decode(their_hello, Hello)
        if hello.genesis_hash != self._genesis.hash:
            raise Rejected(
                f"its genesis is {hello.genesis_hash.hex()} and this node's is "
                f"{self._genesis.hash.hex()}; give both the same genesis.json"
            )
        if hello.validator >= len(self._genesis.validators) or hello.validator == self._index:
            raise Rejected(f"it claims to be validator {hello.validator}, which is no peer")
        return hello.validator

    def proof(self, their_hello: bytes) -> bytes:
        return self._key.sign(_transcript(self.hello, their_hello))

    def check_proof(self, their_hello: bytes, proof: bytes) -> None:
        validator = self._genesis.validators[self.claimed_peer(their_hello)]
        key = PublicKey(bytes.fromhex(validator.public_key))
        if not key.signed(_transcript(their_hello, self.hello), proof):
            raise Rejected(f"it cannot prove that it is {validator.name}")


def _transcript(signers_hello: bytes, other_hello: bytes) -> bytes:
    """The hellos hold the genesis hash. The signer's comes first, so no proof can be mirrored."""
    return b"amends/handshake\0" + encode((signers_hello, other_hello))
