"""Equivocation that an honest node hears gets into a block, whenever it hears it."""

import pytest
from msgspec.structs import replace

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, Vote, signed_bytes
from consensus.codec import encode
from consensus.events import FrameReceived, PeerConnected
from consensus.gossip.frames import BlocksFrame, EvidenceFrame, VotesFrame
from consensus.limits import SETTLEMENT_HEIGHTS
from tests.chains import second_signature
from tests.simulated import blocks, fault, finish, simulation, split

OTHER = b"x" * 32


def accused(node):
    return [frame.evidence.offence for frame in node.frames(EvidenceFrame)]


def decide(node):
    node.hear(node.forge.proposal(block := node.forge.block()))
    node.hear_votes(PREVOTE, [0, 1], block.hash)
    node.hear_votes(PRECOMMIT, [0, 1], block.hash)
    assert node.height == 1
    return block


def hear_both(node, step, round=0, first=NIL):
    for block_hash in (first, OTHER):
        node.hear(VotesFrame((node.forge.vote(step, 2, block_hash, round, height=1),)), peer=2)


def test_the_first_of_two_prevotes_may_be_beyond_the_quorum(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    node.hear_votes(PREVOTE, [0, 1], block.hash)
    hear_both(node, PREVOTE, first=block.hash)
    assert accused(node) == [(1, 2)]


def test_both_prevotes_may_come_after_the_decision(node):
    decide(node)
    hear_both(node, PREVOTE)
    assert accused(node) == [(1, 2)]


def test_a_second_proposal_may_come_after_the_decision(forge, node):
    decide(node)
    node.hear(forge.proposal(forge.block(time_ms=77)))
    assert accused(node) == [(1, 0)]


def test_the_second_prevote_may_come_inside_a_proposal_for_the_decided_height(forge, node):
    block = decide(node)
    node.hear(VotesFrame((forge.vote(PREVOTE, 2, NIL),)))
    node.hear(forge.proposal(block, 1, 0, prevotes=(forge.vote(PREVOTE, 2, block.hash),)))
    assert accused(node) == [(1, 2)]


@pytest.mark.parametrize("carrier", ["commit", "next block"])
def test_the_second_precommit_may_come_only_with_a_block(forge, node, carrier):
    node.hear(VotesFrame((forge.vote(PRECOMMIT, 2, NIL),)), peer=2)
    first = forge.commit(voters=[0, 1, 2] if carrier == "commit" else [0, 1, 3])
    node.hear(BlocksFrame(1, (first,)))
    assert accused(node) == ([(1, 2)] if carrier == "commit" else [])
    second = forge.commit(forge.block(precommits=forge.precommits(first.block, range(4))))
    node.hear(BlocksFrame(2, (second,)))
    assert set(accused(node)) == {(1, 2)}


@pytest.mark.parametrize("round", [2, 4000])
def test_both_votes_or_both_proposals_may_be_for_a_later_round(forge, node, round):
    hear_both(node, PRECOMMIT, round)
    for time_ms in (1, 2):
        node.hear(forge.proposal(forge.block(round + 4 - round % 4, time_ms=time_ms)))
    assert accused(node) == [(1, 2), (1, 0)]


def test_forged_votes_neither_accuse_nor_hide_an_offence(forge, node):
    decide(node)
    for round in range(100):
        node.hear(VotesFrame((Vote(PREVOTE, 1, round, b"f" * 32, 2),)))
    node.hear(VotesFrame((forge.vote(PREVOTE, 2, NIL),)), peer=2)
    for round in range(100, 200):
        node.hear(VotesFrame((Vote(PREVOTE, 1, round, b"f" * 32, 2),)))
    assert (accused(node), node.disconnects) == ([], [])
    node.hear(VotesFrame((forge.vote(PREVOTE, 2, OTHER),)), peer=2)
    assert accused(node) == [(1, 2)]


def test_one_claim_signed_in_two_ways_is_no_offence(forge, node):
    vote = forge.vote(PREVOTE, 2, NIL)
    for each in (vote, second_signature(forge, vote)):
        node.hear(VotesFrame((each,)), peer=2)
    assert (accused(node), node.disconnects) == ([], [])


@pytest.mark.parametrize(("later", "offences"), [(SETTLEMENT_HEIGHTS - 1, [(1, 2)]), (4, [])])
def test_a_height_is_watched_until_it_is_settled(forge, node, later, offences):
    node.hear(BlocksFrame(0, tuple(forge.commit() for _ in range(1 + later))))
    hear_both(node, PREVOTE)
    assert accused(node) == offences


def test_a_peer_that_links_is_sent_the_evidence_that_waits(node):
    hear_both(node, PREVOTE)
    assert "evidence" in [send.kind for send in node.handle(PeerConnected(1)).sends]


@pytest.mark.parametrize("topology", ["mesh", "ring"])
def test_a_witness_that_was_cut_off_and_never_proposes_still_gets_it_committed(topology):
    cut = split([0], [1, 2, 3], start=10, until=13)
    sim = simulation(cut, fault("withhold", 0), heights=25, topology=topology)
    world = sim.world
    sim.run_until(lambda: sim.height == 11)
    witness, key = world.machines["node0"], world.machines["node3"].key
    for block_hash in (NIL, OTHER):
        vote = Vote(PRECOMMIT, witness.height + 1, 1, block_hash, 3)
        vote = replace(vote, signature=key.sign(signed_bytes(vote, world.genesis.hash)))
        world.deliver(witness, FrameReceived(3, encode(VotesFrame((vote,)))))
    world.invariants.honest.discard(3)
    finish(sim)
    (height,) = [block.height for block in blocks(sim, "node1") if block.evidence]
    assert height < 20
