"""Each reason for rejecting a block."""

import pytest
from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, Evidence
from consensus.chain.validation import check_commit
from consensus.codec import encode
from consensus.errors import Rejected
from consensus.gossip.frames import decode_frame
from consensus.limits import (
    EVIDENCE_MAX_AGE_HEIGHTS,
    MAX_BLOCK_EVIDENCE,
    MAX_BLOCK_TRANSACTIONS,
    MAX_TRANSACTION_BYTES,
)
from tests.chains import Forge

OTHER = b"x" * 32


@pytest.fixture(scope="module")
def forge():
    """Six blocks, whose commits all lack node3. The last holds a transaction and evidence."""
    forge = Forge()
    for _ in range(5):
        forge.commit(voters=[0, 1, 2])
    forge.commit(forge.block(transactions=(b"old=1",), evidence=(forge.evidence(3, 5),)), [0, 1, 2])
    return forge


def parents(forge):
    return forge.updates[-1].decided.commit


def late(forge, height, validator=3):
    return forge.precommits(forge.updates[height - 1].decided.block, [validator])


def unsigned(message):
    return replace(message, signature=bytes(64))


def swapped(evidence):
    return Evidence(evidence.second, evidence.first)


CASES = {
    "height is 8": lambda f: {"height": 8},
    "parent is not": lambda f: {"parent_hash": OTHER},
    "time is not above": lambda f: {"time_ms": f.chain.state.time_ms},
    "not its proposer's turn": lambda f: {"proposer": f.chain.state.proposer(1)},
    "another application state": lambda f: {"app_hash": OTHER},
    "another reputation ledger": lambda f: {"reputation_hash": OTHER},
    "VRF proof is malformed": lambda f: {"vrf_proof": bytes(80)},
    "VRF proof is wrong": lambda f: {"vrf_proof": f.keys[f.chain.state.proposer(0)].prove(b"")},
    "lacks a quorum": lambda f: {"precommits": parents(f)[:2]},
    "from one round": lambda f: {
        "precommits": (*parents(f)[:2], f.vote(PRECOMMIT, 2, f.chain.state.hash, 1, height=6))
    },
    "precommits are repeated": lambda f: {"precommits": parents(f) + parents(f)[-1:]},
    "precommits are repeated or out of order": lambda f: {"precommits": parents(f)[::-1]},
    "carries a prevote": lambda f: {
        "precommits": (*parents(f), f.vote(PREVOTE, 3, f.chain.state.hash, height=6))
    },
    "for no recent block": lambda f: {"precommits": late(f, 2) + parents(f)},
    "is for no recent": lambda f: {
        "precommits": (*parents(f), f.vote(PRECOMMIT, 3, NIL, height=6))
    },
    "already holds": lambda f: {"precommits": late(f, 5, validator=0) + parents(f)},
    "signature of validator 3": lambda f: {"precommits": (*parents(f), unsigned(*late(f, 6)))},
    "no validator 9": lambda f: {"precommits": (*parents(f), replace(*late(f, 6), validator=9))},
    "evidence are repeated": lambda f: {"evidence": (f.evidence(1), f.evidence(1))},
    "from a later height": lambda f: {"evidence": (f.evidence(1, height=8),)},
    "already punished": lambda f: {"evidence": (f.evidence(3, height=5),)},
    "different slots": lambda f: {
        "evidence": (Evidence(f.evidence(1).first, f.evidence(2).second),)
    },
    "evidence agree": lambda f: {"evidence": (Evidence(f.evidence(1).first, f.evidence(1).first),)},
    "agree, or are out of order": lambda f: {"evidence": (swapped(f.evidence(1)),)},
    "signature of validator 1": lambda f: {
        "evidence": (Evidence(f.evidence(1).first, unsigned(f.evidence(1).second)),)
    },
    "transactions exceed": lambda f: {
        "transactions": tuple(b"%d=" % key + bytes(60_000) for key in range(36))
    },
    "transaction twice": lambda f: {"transactions": (b"a=1", b"a=1")},
    "already committed": lambda f: {"transactions": (b"old=1",)},
    "key=value": lambda f: {"transactions": (b"no sign",)},
    "holds 1 to": lambda f: {"transactions": (b"a=" + bytes(MAX_TRANSACTION_BYTES),)},
}


@pytest.mark.parametrize("reason", CASES)
def test_a_block_is_rejected_with_its_reason(forge, reason):
    with pytest.raises(Rejected, match=reason):
        forge.chain.check(forge.block(**CASES[reason](forge)))


def test_a_block_that_goes_to_the_edge_of_each_rule_is_valid(forge):
    block = forge.block(
        round=5,
        precommits=late(forge, 3) + parents(forge),
        evidence=(forge.evidence(3, height=6), forge.evidence(1, height=7)),
        transactions=(b"a=".ljust(MAX_TRANSACTION_BYTES),),
    )
    assert forge.chain.check(block) is None


def test_a_block_needs_its_proposers_signature_for_this_chain(forge):
    block = forge.block()
    elsewhere = Forge(time_ms=1).sign(block.first_proposal)
    for forged in (unsigned(block), block.signed_with(elsewhere), replace(block, time_ms=99)):
        with pytest.raises(Rejected, match="signature"):
            forge.chain.check(forged)


def test_too_many_transactions_or_too_much_evidence_do_not_even_decode(forge):
    for change in (
        {"transactions": (b"a",) * (MAX_BLOCK_TRANSACTIONS + 1)},
        {"evidence": (forge.evidence(1),) * (MAX_BLOCK_EVIDENCE + 1)},
    ):
        with pytest.raises(Rejected, match="length"):
            decode_frame(encode(forge.proposal(forge.block(**change))))


def test_evidence_expires():
    forge = Forge(nodes=1)
    for _ in range(EVIDENCE_MAX_AGE_HEIGHTS + 1):
        forge.commit()
    forge.chain.check(forge.block(evidence=(forge.evidence(0, height=2),)))
    with pytest.raises(Rejected, match="expired"):
        forge.chain.check(forge.block(evidence=(forge.evidence(0, height=1),)))


def test_a_commit_is_a_quorum_of_precommits_for_that_block_in_one_round(forge):
    block = forge.block()
    two = forge.precommits(block, [0, 1])
    check_commit(
        Decided(block, two + forge.precommits(block, [2])),
        forge.chain.roster,
        forge.chain.verifier,
    )
    for third in (
        (),
        two[:1],
        forge.precommits(block, [2], round=1),
        (forge.vote(PREVOTE, 2, block.hash),),
        (forge.vote(PRECOMMIT, 2, OTHER),),
        (unsigned(*forge.precommits(block, [2])),),
    ):
        with pytest.raises(Rejected):
            check_commit(Decided(block, two + third), forge.chain.roster, forge.chain.verifier)
