"""What a faulty validator can send to one honest engine."""

import tracemalloc

import pytest
from msgspec.structs import replace

from consensus.chain.block import Decided
from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, PROPOSE, Evidence, Vote
from consensus.chain.verifier import Verifier
from consensus.errors import BrokenInvariant
from consensus.events import FetchTimeout, RepairDue, StepTimeout, TransactionsSubmitted
from consensus.gossip.frames import (
    BlocksFrame,
    EvidenceFrame,
    FetchFrame,
    ProposalFrame,
    VotesFrame,
)
from consensus.limits import (
    MAX_ANSWERS_PER_PEER_SECOND,
    MAX_CLOCK_LEAD_MS,
    MAX_MEMPOOL_TRANSACTIONS,
    MIB,
)
from tests.chains import NOW_MS, Forge, Subject, claims


def asked(node):
    return [peers[0] for peers, frame in node.sent if isinstance(frame, FetchFrame)]


def test_a_vote_signed_for_another_chain_costs_the_link(node):
    node.hear(VotesFrame((Forge(time_ms=1).vote(PREVOTE, 1, NIL),)), peer=1)
    assert node.disconnects == [(1, "a signature of validator 1 is wrong")]


def test_a_proposal_out_of_turn_or_with_a_swapped_block_is_refused(forge, node):
    block = forge.block()
    for frame in (
        forge.proposal(forge.block(proposer=1)),
        ProposalFrame(block.first_proposal, replace(block, transactions=(b"a=1",)), ()),
        ProposalFrame(block.first_proposal, replace(block, signature=bytes(64)), ()),
        forge.proposal(forge.block(round=4), round=0),  # it would blame four missed turns
    ):
        assert node.hear(frame, peer=1).disconnects
    node.hear(forge.proposal(block))
    assert node.own_votes() == [(PREVOTE, 0, block.hash)]


def test_a_block_that_is_partly_in_the_mempool_has_its_true_hash(forge, node):
    node.handle(TransactionsSubmitted([b"b=2", b"c=3"]))
    block = forge.block(transactions=(b"a=1", b"b=2"))
    node.hear(forge.proposal(block))
    assert node.own_votes() == [(PREVOTE, 0, block.hash)]
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    mempool = node.engine.mempool
    assert (list(mempool.pending.values()), list(mempool.hashes)) == ([b"c=3"], [b"c=3"])


def test_a_block_too_large_to_pass_on_is_not_kept(forge, node):
    node.hear(forge.proposal(forge.block(transactions=(bytes(3 * MIB),))))
    node.hear(claims(0), peer=1)
    assert (len(node.disconnects), node.frames(ProposalFrame)) == (1, [])


def test_a_relayed_proposal_carries_no_unverified_prevote(forge):
    node = Subject(forge, 3, relays=True)
    node.hear(forge.proposal(forge.block(), prevotes=(Vote(PREVOTE, 0, 0, NIL, 1),)))
    assert [frame.prevotes for frame in node.frames(ProposalFrame)] == [()]


def test_votes_of_different_heights_do_not_pass_for_a_quorum(forge, node):
    votes = tuple(forge.vote(PRECOMMIT, index, NIL, 50, height=1 + index) for index in range(3))
    assert node.hear(VotesFrame(votes)).disconnects
    assert node.engine.round == 0


@pytest.mark.parametrize("rounds", [(2, 3), (2, 2)])
def test_one_validator_cannot_fill_a_frame_with_its_votes(forge, node, rounds):
    node.hear(VotesFrame(tuple(forge.vote(PREVOTE, 0, NIL, round) for round in rounds)))
    assert [peer for peer, _ in node.disconnects] == [0]


def test_votes_for_far_rounds_are_not_relayed(forge):
    node = Subject(forge, 3, relays=True)
    near, far = (VotesFrame((forge.vote(PREVOTE, 0, NIL, round),)) for round in (1, 2))
    node.hear(near), node.hear(far)
    assert node.frames(VotesFrame) == [near]


def test_a_parent_dated_far_ahead_does_not_cost_the_next_proposer_its_turn(forge, node):
    decided = forge.commit(forge.block(time_ms=NOW_MS + 2 * MAX_CLOCK_LEAD_MS))
    node.hear(BlocksFrame(1, (decided,)))
    node.hear(forge.proposal(block := forge.block()))
    assert node.own_votes()[-1] == (PREVOTE, 0, block.hash)


def test_a_backdated_parent_does_not_shorten_the_next_proposers_time(forge, node):
    effects = node.hear(BlocksFrame(1, (forge.commit(forge.block(time_ms=1)),)))
    assert (250 + 1000, StepTimeout(2, 0, PROPOSE)) in effects.timers


def test_repair_of_a_large_block_counts_as_several_answers(forge, node):
    large = tuple(b"%d=" % each + bytes(60_000) for each in range(18))
    node.hear(forge.proposal(forge.block(transactions=large)))
    for _ in range(MAX_ANSWERS_PER_PEER_SECOND):
        node.hear(claims(0))
    assert len(node.frames(ProposalFrame)) == 17  # of 50, at three for each


def test_an_equivocators_third_vote_is_kept_when_it_completes_a_quorum(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    for junk in (b"a", b"b"):
        node.hear_votes(PRECOMMIT, [0], junk * 32)
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    assert node.height == 0
    node.hear(VotesFrame(forge.precommits(block, [0, 1, 2])), peer=1)
    assert node.height == 1


def test_an_equivocators_third_proposal_is_kept_when_it_has_a_quorum(forge, node):
    *junk, block = [forge.block(time_ms=time_ms) for time_ms in (1, 2, 3)]
    for each in junk:
        node.hear(forge.proposal(each))
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    node.hear(forge.proposal(block))
    assert node.height == 1
    assert [frame.evidence.offence for frame in node.frames(EvidenceFrame)] == [(1, 0)]


def test_a_hundred_thousand_future_rounds_and_heights_fill_nothing_and_skip_nothing(
    node, monkeypatch
):
    monkeypatch.setattr(Verifier, "check", Verifier.trust)  # as if each were well signed
    tracemalloc.start()
    for number in range(2, 50_002):
        node.hear(VotesFrame((Vote(PREVOTE, 1, number, NIL, 0),)))
        node.hear(VotesFrame((Vote(PREVOTE, number, 0, NIL, 0),)))
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < MIB
    assert (node.engine.round, node.disconnects) == (0, [])


def test_a_peer_that_claims_a_huge_height_and_serves_nothing_stops_no_voting(forge, node):
    node.hear(claims(10**12), peer=1)
    node.hear(forge.proposal(block := forge.block()))
    assert node.own_votes() == [(PREVOTE, 0, block.hash)]
    assert node.engine.heights_behind == 0
    node.fire(FetchTimeout)
    node.hear(claims(10**12), peer=1)
    node.hear(claims(1), peer=2)
    assert asked(node) == [1, 1, 2]


def test_a_stalled_fetch_goes_elsewhere_before_it_can_cost_a_turn(node):
    node.hear(claims(5), peer=1)
    node.hear(claims(5), peer=2)
    assert asked(node) == [1]
    node.fire(RepairDue)
    assert asked(node) == [1, 2]


def test_forged_blocks_cost_the_link_and_another_peer_is_asked(forge, node):
    block = forge.block()
    node.hear(claims(5), peer=1)
    node.hear(claims(5), peer=2)
    node.hear(BlocksFrame(1, (Decided(block, forge.precommits(block, [1, 1, 1])),)), peer=1)
    assert (node.height, node.disconnects[0][0], asked(node)) == (0, 1, [1, 2])
    node.hear(BlocksFrame(1, (forge.commit(block),)), peer=2)
    assert node.height == 1


def test_a_false_height_does_not_cost_the_late_precommit(forge, node):
    decided = forge.commit(voters=[0, 1, 2])
    node.hear(BlocksFrame(1000, (decided,)))
    assert node.own_votes() == [(PRECOMMIT, 0, decided.block.hash)]


def test_a_quorum_for_an_invalid_block_stops_the_node(forge, node):
    block = forge.block(reputation_hash=b"x" * 32)
    with pytest.raises(BrokenInvariant, match="another reputation ledger"):
        node.hear(BlocksFrame(1, (Decided(block, forge.precommits(block, [0, 1, 2])),)))


def test_one_peer_cannot_end_the_wait_for_the_others(forge):
    node = Subject(forge, 3, connected=False)
    node.hear_votes(PREVOTE, [0], NIL)
    assert not any(isinstance(timer, StepTimeout) for timer in node.timers)
    node.hear_votes(PREVOTE, [1], NIL)
    assert any(isinstance(timer, StepTimeout) for timer in node.timers)


def test_a_flood_of_requests_is_answered_only_up_to_the_limit(node):
    for _ in range(500):
        node.hear(FetchFrame(0), peer=1, now_ms=NOW_MS + 1000)
    node.hear(FetchFrame(0), peer=2, now_ms=NOW_MS + 1000)
    node.hear(FetchFrame(0), peer=1, now_ms=NOW_MS + 2000)
    assert len(node.frames(BlocksFrame)) == MAX_ANSWERS_PER_PEER_SECOND + 2


def test_evidence_sent_again_swapped_or_after_a_restart_is_taken_once(forge):
    node = Subject(forge, 3, relays=True)
    evidence = forge.evidence(1)
    repeats = [EvidenceFrame(Evidence(evidence.second, evidence.first)), EvidenceFrame(evidence)]
    for frame in repeats * 2:
        node.hear(frame)
    assert (node.frames(EvidenceFrame), node.disconnects) == ([EvidenceFrame(evidence)], [])
    node.hear(BlocksFrame(1, (forge.commit(forge.block(evidence=(evidence,))),)))
    node.restart()
    for frame in repeats:
        node.hear(frame)
    assert (node.frames(EvidenceFrame), node.disconnects) == ([], [])


def test_the_mempool_is_bounded_and_says_so(node):
    transactions = [b"%d=" % key for key in range(MAX_MEMPOOL_TRANSACTIONS + 1)]
    admissions = node.handle(TransactionsSubmitted([*transactions, b"0=", b"bad"])).admissions
    assert [each.status for each in admissions[-4:]] == ["accepted", "full", "pending", "invalid"]
