"""Ed25519 keys. There is one verifier: libraries disagree on edge cases, which forks a chain."""

from typing import Annotated

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Meta

from consensus.crypto import vrf

Signature = Annotated[bytes, Meta(min_length=64, max_length=64)]
RawPublicKey = Annotated[bytes, Meta(min_length=32, max_length=32)]


class PrivateKey:
    def __init__(self, secret: bytes) -> None:
        self._secret = secret
        self._key = Ed25519PrivateKey.from_private_bytes(secret)
        self.public = self._key.public_key().public_bytes_raw()

    def sign(self, message: bytes) -> bytes:
        return self._key.sign(message)

    def prove(self, alpha: bytes) -> bytes:
        return vrf.prove(self._secret, self.public, alpha)


class PublicKey:
    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self._key = Ed25519PublicKey.from_public_bytes(raw)

    def signed(self, message: bytes, signature: bytes) -> bool:
        try:
            self._key.verify(signature, message)
        except InvalidSignature:
            return False
        return True
