"""ECVRF-EDWARDS25519-SHA512-TAI. Section numbers are those of RFC 9381.

Stricter than the RFC in one way: libsodium multiplies only points of the prime-order subgroup
by non-zero scalars, so any other key or proof is refused. No honest prover makes one.
"""

from hashlib import sha512

from nacl import bindings as sodium
from nacl.exceptions import CryptoError

from consensus.errors import BrokenInvariant, Rejected

PROOF_BYTES = 80

_SUITE = b"\x03"
_FIELD_PRIME = 2**255 - 19
_GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493
_IDENTITY = (1).to_bytes(32, "little")

_times = sodium.crypto_scalarmult_ed25519_noclamp
_times_base = sodium.crypto_scalarmult_ed25519_base_noclamp


def prove(secret: bytes, public: bytes, alpha: bytes) -> bytes:
    """Section 5.1."""
    expanded = sha512(secret).digest()
    x = _reduce(bytes([expanded[0] & 248, *expanded[1:31], expanded[31] & 127 | 64]))
    h = _encode_to_curve(public, alpha)
    gamma = _times(x, h)
    k = _reduce(sha512(expanded[32:] + h).digest())  # section 5.4.2.2
    c = _challenge(public, h, gamma, _times_base(k), _times(k, h))
    c_times_x = sodium.crypto_core_ed25519_scalar_mul(_reduce(c), x)
    return gamma + c + sodium.crypto_core_ed25519_scalar_add(k, c_times_x)


def verify(public: bytes, alpha: bytes, proof: bytes) -> bytes:
    """Section 5.3: the output, or `Rejected`."""
    gamma, c, s = proof[:32], proof[32:48], proof[48:]
    if len(proof) != PROOF_BYTES or int.from_bytes(s, "little") >= _GROUP_ORDER:
        raise Rejected("the VRF proof is malformed")
    h = _encode_to_curve(public, alpha)
    c_scalar = c.ljust(32, b"\0")
    try:
        u = sodium.crypto_core_ed25519_sub(_times_base(s), _times(c_scalar, public))
        v = sodium.crypto_core_ed25519_sub(_times(s, h), _times(c_scalar, gamma))
    except CryptoError:
        raise Rejected("the VRF proof is malformed") from None
    if _challenge(public, h, gamma, u, v) != c:
        raise Rejected("the VRF proof is wrong")
    return output(proof)


def output(proof: bytes) -> bytes:
    """Section 5.2, for a proof that is known to be right."""
    return sha512(_SUITE + b"\x03" + _clear_cofactor(proof[:32]) + b"\0").digest()


def is_usable_key(public: bytes) -> bool:
    """Section 5.4.5: a key of small order would let its owner choose the output."""
    return sodium.crypto_core_ed25519_is_valid_point(public)


def _encode_to_curve(public: bytes, alpha: bytes) -> bytes:
    """Section 5.4.1.1, try and increment."""
    for counter in range(256):
        candidate = sha512(_SUITE + b"\x01" + public + alpha + bytes([counter, 0])).digest()[:32]
        if int.from_bytes(candidate, "little") % 2**255 >= _FIELD_PRIME:
            continue
        try:
            point = _clear_cofactor(candidate)
        except CryptoError:  # not on the curve
            continue
        if point != _IDENTITY:
            return point
    raise BrokenInvariant("256 hashes in a row missed the curve")


def _challenge(*points: bytes) -> bytes:
    """Section 5.4.3."""
    return sha512(_SUITE + b"\x02" + b"".join(points) + b"\0").digest()[:16]


def _clear_cofactor(point: bytes) -> bytes:
    for _ in range(3):
        point = sodium.crypto_core_ed25519_add(point, point)
    return point


def _reduce(number: bytes) -> bytes:
    return sodium.crypto_core_ed25519_scalar_reduce(number.ljust(64, b"\0"))
