"""SHA-256 with a domain tag, so that a hash made for one purpose fits no other."""

from hashlib import sha256
from typing import Annotated

from msgspec import Meta

Hash = Annotated[bytes, Meta(min_length=32, max_length=32)]


def tagged_hash(domain: bytes, data: bytes) -> bytes:
    return sha256(b"amends/" + domain + b"\0" + data).digest()


def transaction_hash(transaction: bytes) -> bytes:
    """Untagged, so that a client can compute it with any tool."""
    return sha256(transaction).digest()
