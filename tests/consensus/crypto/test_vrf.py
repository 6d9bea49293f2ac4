import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.crypto import vrf
from consensus.crypto.keys import PrivateKey
from consensus.errors import Rejected
from tests.processes import ROOT

VECTORS = ROOT.parent / "shared" / "data" / "ecvrf-vectors.json"
KEY = PrivateKey(bytes(range(32)))
GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493


@pytest.mark.skipif(not VECTORS.exists(), reason="the test vectors of RFC 9381 are not here")
def test_it_reproduces_the_vectors_of_rfc_9381():
    vectors = json.loads(VECTORS.read_text())["vectors"]
    assert len(vectors) == 3
    for vector in vectors:
        secret, public, alpha, pi, beta = (
            bytes.fromhex(vector[name]) for name in ("sk", "pk", "alpha", "pi", "beta")
        )
        assert PrivateKey(secret).public == public
        assert PrivateKey(secret).prove(alpha) == pi
        assert vrf.verify(public, alpha, pi) == beta


@settings(max_examples=30)
@given(st.binary(min_size=32, max_size=32), st.binary())
def test_a_proof_holds_for_its_key_and_input_alone(secret, alpha):
    key = PrivateKey(secret)
    proof = key.prove(alpha)
    assert vrf.verify(key.public, alpha, proof) == vrf.output(proof)
    with pytest.raises(Rejected):
        vrf.verify(key.public, alpha + b"x", proof)
    with pytest.raises(Rejected):
        vrf.verify(KEY.public, alpha, proof)


def test_no_altered_proof_passes():
    proof = KEY.prove(b"a")
    s_plus_order = (int.from_bytes(proof[48:], "little") + GROUP_ORDER).to_bytes(32, "little")
    flipped = [proof[:at] + bytes([proof[at] ^ 1]) + proof[at + 1 :] for at in range(80)]
    for altered in [*flipped, proof[:48] + s_plus_order, bytes(80), proof[:-1], b""]:
        with pytest.raises(Rejected):
            vrf.verify(KEY.public, b"a", altered)
