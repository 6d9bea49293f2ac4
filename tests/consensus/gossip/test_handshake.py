import pytest

from consensus.codec import encode
from consensus.errors import Rejected
from consensus.gossip.handshake import Handshake
from tests.chains import Forge

FORGE = Forge()


def side(index, challenge=b"c", forge=FORGE, is_caller=None, certificate=b"ours"):
    is_caller = index == 0 if is_caller is None else is_caller
    return Handshake(
        forge.genesis.hash, forge.keys[index], challenge * 32, certificate, is_caller=is_caller
    )


def test_two_nodes_prove_their_keys():
    ours, theirs = side(0), side(1)
    assert ours.is_proof(theirs.hello, theirs.proof(ours.hello))
    assert theirs.is_proof(ours.hello, ours.proof(theirs.hello))
    assert ours.claimed_key(theirs.hello) == FORGE.keys[1].public


def test_another_key_a_replay_or_a_proof_for_another_side_or_certificate_gets_nowhere():
    ours, theirs = side(0), side(1)
    for proof in (
        side(2).proof(ours.hello),
        theirs.proof(side(0, challenge=b"e").hello),
        ours.proof(theirs.hello),
        side(1, is_caller=True).proof(ours.hello),
        side(1, certificate=b"a relay's").proof(ours.hello),
        b"",
    ):
        assert not ours.is_proof(theirs.hello, proof)
    with pytest.raises(Rejected, match="own key"):
        ours.claimed_key(ours.hello)


def test_another_genesis_is_refused_with_both_hashes():
    other = Forge(time_ms=1)
    with pytest.raises(Rejected, match=f"{other.genesis.hash.hex()}.*{FORGE.genesis.hash.hex()}"):
        side(0).claimed_key(side(1, forge=other).hello)


def test_a_newer_protocol_is_named_whatever_its_hello_holds():
    with pytest.raises(Rejected, match="protocol 3 and this node 2"):
        side(0).claimed_key(encode([3, {"new": "field"}]))
