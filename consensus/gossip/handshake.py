"""Each side of a new link sends a hello with its key and a fresh challenge, then signs both.

It also signs the TLS certificate of the side that answers. Whoever ends TLS between the two has to
show the caller another certificate, and so cannot pass either proof on.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from consensus.codec import Record, decode, encode
from consensus.crypto.hashing import Hash
from consensus.crypto.keys import PrivateKey, PublicKey, RawPublicKey
from consensus.errors import Rejected

PROTOCOL_VERSION = 2
CHALLENGE_BYTES = 32


class _AnyHello(msgspec.Struct, array_like=True):
    """The part of a hello that every version of the protocol keeps."""

    version: int


class Hello(Record, frozen=True):
    version: int
    genesis_hash: Hash
    public_key: RawPublicKey
    challenge: Annotated[bytes, Meta(min_length=CHALLENGE_BYTES, max_length=CHALLENGE_BYTES)]


class Handshake:
    def __init__(
        self,
        genesis_hash: bytes,
        key: PrivateKey,
        challenge: bytes,
        certificate: bytes,
        *,
        is_caller: bool,
    ) -> None:
        self._genesis_hash = genesis_hash
        self._key = key
        self._certificate = certificate
        self._is_caller = is_caller
        self.hello = encode(Hello(PROTOCOL_VERSION, genesis_hash, key.public, challenge))

    def claimed_key(self, their_hello: bytes) -> bytes:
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
        if hello.genesis_hash != self._genesis_hash:
            raise Rejected(
                f"its genesis is {hello.genesis_hash.hex()} and this node's is "
                f"{self._genesis_hash.hex()}; give both the same genesis.json"
            )
        if hello.public_key == self._key.public:
            raise Rejected("it claims this node's own key; check the addresses in config.toml")
        return hello.public_key

    def proof(self, their_hello: bytes) -> bytes:
        return self._key.sign(self._transcript(self._is_caller, self.hello, their_hello))

    def is_proof(self, their_hello: bytes, proof: bytes) -> bool:
        transcript = self._transcript(not self._is_caller, their_hello, self.hello)
        return PublicKey(self.claimed_key(their_hello)).signed(transcript, proof)

    def _transcript(self, signer_calls: bool, signers_hello: bytes, other_hello: bytes) -> bytes:
        """It says which side signs, so no proof can be mirrored, or passed between two calls."""
        signed = signer_calls, signers_hello, other_hello, self._certificate
        return b"amends/handshake\0" + encode(signed)
