import pytest

from consensus.codec import encode
from consensus.errors import Rejected
from consensus.gossip.handshake import Handshake
from tests.chains import Forge

FORGE = Forge()


def side(index, challenge=b"c", key=None, forge=FORGE):
    return Handshake(forge.genesis, index, key or forge.keys[index], challenge * 32)


def test_two_validators_prove_themselves():
    ours, theirs = side(0), side(1)
    ours.check_proof(theirs.hello, theirs.proof(ours.hello))
    assert ours.claimed_peer(theirs.hello) == 1


def test_an_unknown_key_a_replay_or_a_mirrored_proof_gets_nowhere():
    ours, theirs = side(0), side(1)
    stranger = side(1, key=Forge(nodes=5).keys[4])
    earlier = theirs.proof(side(0, challenge=b"e").hello)
    for proof in (stranger.proof(ours.hello), earlier, ours.proof(theirs.hello), b""):
        with pytest.raises(Rejected, match="cannot prove"):
            ours.check_proof(theirs.hello, proof)
    with pytest.raises(Rejected, match="no peer"):
        ours.claimed_peer(ours.hello)


def test_another_genesis_is_refused_with_both_hashes():
    other = Forge(time_ms=1)
    with pytest.raises(Rejected, match=f"{other.genesis.hash.hex()}.*{FORGE.genesis.hash.hex()}"):
        side(0).claimed_peer(side(1, forge=other).hello)


def test_a_newer_protocol_is_named_whatever_its_hello_holds():
    with pytest.raises(Rejected, match="protocol 2 and this node 1"):
        side(0).claimed_peer(encode([2, {"new": "field"}]))
