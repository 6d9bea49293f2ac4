"""Whom one honest engine asks and tells, when its peers may lie. Round r is node r's turn."""

import pytest

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, Vote
from consensus.events import (
    BlockOverdue,
    CatchUpOverdue,
    PeerConnected,
    PeerDisconnected,
    ProposalDue,
    RepairDue,
)
from consensus.gossip.frames import BlocksFrame, FetchFrame, ProposalFrame, StatusFrame, VotesFrame
from tests.chains import Forge, Subject, claims, second_signature


def recipients(node, kind):
    return [peer for peers, frame in node.sent if isinstance(frame, kind) for peer in peers]


def test_an_old_block_is_no_answer_and_the_next_peer_is_asked(forge, node):
    old = forge.commit()
    node.hear(BlocksFrame(1, (old,)))
    node.hear(claims(9), peer=1)
    node.hear(claims(9), peer=2)
    node.hear(BlocksFrame(1, (old,)), peer=1)
    assert recipients(node, FetchFrame) == [1, 2]


def test_an_overdue_height_asks_every_peer_that_is_ahead_and_twice_as_many_each_time():
    node = Subject(Forge(16), 15)
    for peer in range(15):
        node.hear(claims(9), peer)
    counts = []
    for _ in range(4):
        node.fire(RepairDue)
        counts.append(len(recipients(node, FetchFrame)))
    assert counts == [2, 4, 8, 15]
    assert sorted(recipients(node, FetchFrame)) == list(range(15))


def test_a_peer_that_comes_and_goes_cannot_keep_others_from_being_told():
    node = Subject(Forge(7), 6)
    node.hear(node.forge.proposal(node.forge.block()))
    told = set()
    for _ in range(3):
        node.sent.clear()
        node.fire(RepairDue)
        told.update(recipients(node, StatusFrame))
        node.handle(PeerDisconnected(0) if 0 in node.engine.peers else PeerConnected(0))
    assert told >= {1, 2, 3, 4, 5}


def test_a_third_at_a_later_height_are_asked_without_waiting_for_repair(forge, node):
    node.hear(VotesFrame((forge.vote(PREVOTE, 0, NIL, height=2),)), peer=0)
    assert not any(isinstance(timer, CatchUpOverdue) for timer in node.timers)
    node.hear(VotesFrame((forge.vote(PREVOTE, 1, NIL, height=2),)), peer=1)
    node.fire(CatchUpOverdue)
    assert recipients(node, FetchFrame) == [0, 1]  # at once, since all but one of them may lie


def test_blocks_that_are_pushed_one_by_one_do_not_each_fetch_a_batch(forge, node):
    for peer in (1, 2):
        node.hear(claims(500), peer)
    for _ in range(20):
        node.hear(BlocksFrame(0, (forge.commit(),)), peer=0)
        node.hear(claims(500), peer=2)
    assert (node.height, recipients(node, FetchFrame)) == (20, [1])


def test_votes_of_a_third_for_an_unseen_block_make_a_node_ask_each_voter(forge, node):
    node.sent.clear()
    node.hear_votes(PREVOTE, [0, 1], forge.block().hash)
    node.fire(BlockOverdue), node.fire(BlockOverdue)
    assert set(recipients(node, StatusFrame)) == {0, 1}


def test_a_decision_without_its_block_is_asked_for_with_no_delay(forge, node):
    block = forge.block()
    effects = node.hear(VotesFrame(forge.precommits(block, [0, 1, 2])))
    assert (0, BlockOverdue(1, 0, block.hash)) in effects.timers


def test_a_block_that_its_votes_only_overtook_is_not_asked_for(forge, node):
    node.hear_votes(PREVOTE, [0, 1], (block := forge.block()).hash)
    node.hear(forge.proposal(block))
    assert node.fire(BlockOverdue).sends == []


def test_a_peer_one_block_behind_gets_the_block_or_only_the_votes_that_it_lacks(forge, node):
    node.hear(BlocksFrame(1, (decided := forge.commit(),)))
    node.sent.clear()
    node.hear(claims(0), peer=1)
    node.hear(StatusFrame(0, 0, ((0, decided.block.hash),), ()), peer=2)
    assert node.sent == [([1], BlocksFrame(1, (decided,))), ([2], VotesFrame(decided.commit))]


def test_a_waiting_node_tells_the_proposer_each_time_and_one_in_an_earlier_round_asks_back(node):
    for _ in range(3):
        assert 0 in node.fire(RepairDue).sends[0].peers
    assert [send.kind for send in node.hear(StatusFrame(0, 1, (), ())).sends] == ["status"]


def test_a_quorum_goes_to_those_who_may_lack_it_once_its_round_is_contested_or_over(forge, node):
    def shared():
        return [to for to, frame in node.sent if len(getattr(frame, "votes", ())) == 3]

    node.hear(forge.proposal(block := forge.block()))
    node.hear_votes(PREVOTE, [0, 1], block.hash)
    node.hear_votes(PRECOMMIT, [1], block.hash)
    assert shared() == []
    node.hear_votes(PREVOTE, [2], NIL)
    node.hear_votes(PRECOMMIT, [2], NIL)
    assert shared() == [[0, 2]]
    node.hear_votes(PREVOTE, [0, 2], NIL, round=1)
    assert shared() == [[0, 2], [0, 2]]


def test_a_proposer_that_waits_for_a_peer_proposes_once_another_waits_for_it(forge):
    node = Subject(forge, 0, connected=False)
    node.handle(PeerConnected(1))
    node.hear(claims(0), peer=1)
    assert node.timers == []
    node.hear(claims(0), peer=1)
    node.fire(ProposalDue)
    assert len(node.frames(ProposalFrame)) == 1


def test_no_status_ends_the_wait_of_a_node_whose_turn_it_is_not(forge):
    node = Subject(forge, 3, connected=False)
    node.handle(PeerConnected(1))
    for round in (0, 0, 3, 3):
        node.hear(StatusFrame(0, round, (), ()), peer=1)
    assert node.timers == []


def test_a_block_signed_in_two_ways_cannot_make_honest_nodes_drop_one_another(forge, node):
    block = forge.block()
    node.hear(forge.proposal(block, round=0, valid_round=0))
    again = second_signature(forge, block.first_proposal)
    node.hear(forge.proposal(block.signed_with(again)))
    node.hear(claims(0), peer=2)
    other = Subject(forge, 2)
    for frame in node.frames(ProposalFrame):
        other.hear(frame, peer=3)
    assert (other.disconnects, other.own_votes()) == ([], [(PREVOTE, 0, block.hash)])


def test_only_signed_votes_of_a_third_prove_that_a_node_is_behind(forge, node):
    for peer in range(3):
        node.hear(claims(500), peer)
    node.hear(BlocksFrame(500, (forge.commit(),)))
    node.hear(VotesFrame((forge.vote(PREVOTE, 0, NIL, height=900),)))
    assert node.hear(VotesFrame((Vote(PREVOTE, 900, 0, NIL, 1),))).disconnects
    assert node.engine.heights_behind == 0
    node.hear(VotesFrame((forge.vote(PREVOTE, 1, NIL, height=400),)))
    assert node.engine.heights_behind == 398


@pytest.mark.parametrize("blocks", [100, 130])
def test_a_batch_that_is_not_the_last_comes_with_the_proof_of_that(forge, node, blocks):
    for _ in range(blocks):
        node.hear(BlocksFrame(0, (forge.commit(),)))
    node.sent.clear()
    node.hear(FetchFrame(0), peer=2)
    late = Subject(forge, 2)
    for _, frame in node.sent:
        late.hear(frame, peer=3)
    assert (late.height, late.engine.heights_behind) == (100, max(blocks - 101, 0))
