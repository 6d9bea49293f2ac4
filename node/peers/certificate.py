"""What TLS needs on each side of a link. No authority is asked: the handshake vouches instead."""

import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


class Certificate:
    """Made afresh at each start, with a key of its own that is never stored."""

    def __init__(self) -> None:
        # Slow to import, and most commands load this module and open no link.
        from cryptography import x509
        from cryptography.hazmat.primitives import serialization

        key = Ed25519PrivateKey.generate()
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "amends")])
        certificate = x509.CertificateBuilder(
            issuer_name=name,
            subject_name=name,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=datetime(2000, 1, 1),
            not_valid_after=datetime(9999, 12, 31),
        ).sign(key, None)
        self.encoded = certificate.public_bytes(serialization.Encoding.DER)
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.minimum_version = ssl.TLSVersion.TLSv1_3
        self.context.num_tickets = 0  # no session is ever resumed
        pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        secret = key.private_bytes(pem, pkcs8, serialization.NoEncryption())
        with _piped(certificate.public_bytes(pem)) as public, _piped(secret) as private:
            self.context.load_cert_chain(public, private)


@cache
def calling_context() -> ssl.SSLContext:
    """It takes any certificate, though TLS still makes the other side prove that it owns it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


@contextmanager
def _piped(content: bytes) -> Iterator[str]:
    """`ssl` loads only from a path. That of a pipe keeps the key off the disk."""
    reading, writing = os.pipe()
    try:
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(content)
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
