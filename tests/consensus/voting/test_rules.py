"""Each rule of the algorithm, by its lines, as node3 follows it. Round r is node r's turn."""

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, PROPOSE
from consensus.events import ProposalDue, StepTimeout
from consensus.gossip.frames import ProposalFrame, VotesFrame
from consensus.limits import MAX_CLOCK_LEAD_MS
from tests.chains import NOW_MS, Subject


def skip_to(node, round):
    node.hear_votes(PRECOMMIT, [0], NIL, round)
    node.hear_votes(PRECOMMIT, [1], b"x" * 32, round)
    assert node.engine.round == round


def lock(node, round=0):
    block = node.forge.block(round)
    node.hear(node.forge.proposal(block))
    node.hear_votes(PREVOTE, [0, 1], block.hash, round)
    assert node.own_votes()[-1] == (PRECOMMIT, round, block.hash)
    return block


def prevotes(forge, block, round):
    return tuple(forge.vote(PREVOTE, index, block.hash, round) for index in range(3))


def timeouts(node):
    return [(each.step, each.round) for each in node.timers if isinstance(each, StepTimeout)]


def test_14_to_19_the_proposer_proposes_a_new_block(forge):
    node = Subject(forge, 0)
    node.fire(ProposalDue)
    (frame,) = node.frames(ProposalFrame)
    assert (frame.proposal.round, frame.proposal.valid_round) == (0, -1)
    forge.chain.check(frame.block)


def test_15_to_16_the_proposer_proposes_its_valid_value_again(node):
    block = lock(node)
    skip_to(node, 3)
    node.fire(ProposalDue, round=3)
    (frame,) = node.frames(ProposalFrame)
    assert (frame.block, frame.proposal.round, frame.proposal.valid_round) == (block, 3, 0)
    assert len(frame.prevotes) == 3


def test_21_the_others_wait_for_the_proposal(node):
    assert timeouts(node) == [(PROPOSE, 0)]
    assert not any(isinstance(timer, ProposalDue) for timer in node.timers)


def test_22_to_24_a_valid_proposal_gets_a_prevote(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    assert node.own_votes() == [(PREVOTE, 0, block.hash)]


def test_26_an_invalid_proposal_gets_nil(forge, node):
    node.hear(forge.proposal(forge.block(app_hash=b"x" * 32)))
    assert node.own_votes() == [(PREVOTE, 0, NIL)]


def test_26_a_locked_node_gives_another_block_nil(forge, node):
    lock(node)
    skip_to(node, 1)
    node.hear(forge.proposal(forge.block(round=1)))
    assert node.own_votes()[-1] == (PREVOTE, 1, NIL)


def test_a_block_from_the_future_gets_nil_but_can_still_be_locked(forge, node):
    block = forge.block(time_ms=NOW_MS + MAX_CLOCK_LEAD_MS + 1)
    node.hear(forge.proposal(block))
    node.hear_votes(PREVOTE, [0, 1, 2], block.hash)
    assert node.own_votes() == [(PREVOTE, 0, NIL), (PRECOMMIT, 0, block.hash)]


def test_28_a_block_proposed_again_waits_for_the_prevotes_of_its_round(forge, node):
    block = forge.block()
    skip_to(node, 1)
    node.hear(forge.proposal(block, round=1, valid_round=0))
    assert node.own_votes() == []
    node.hear_votes(PREVOTE, [0, 1, 2], block.hash, round=0)
    assert node.own_votes() == [(PREVOTE, 1, block.hash)]


def test_28_a_valid_round_must_be_an_earlier_one(forge, node):
    block = forge.block(round=1)
    skip_to(node, 1)
    node.hear(forge.proposal(block, 1, valid_round=1, prevotes=prevotes(forge, block, 1)))
    assert node.own_votes() == []


def test_29_to_30_a_later_quorum_overrides_the_lock(forge, node):
    lock(node)
    skip_to(node, 2)
    other = forge.block(round=1)
    node.hear(forge.proposal(other, 2, valid_round=1, prevotes=prevotes(forge, other, 1)))
    assert node.own_votes()[-1] == (PREVOTE, 2, other.hash)


def test_29_the_locked_block_itself_is_accepted_from_an_earlier_round(forge, node):
    block = forge.block()
    skip_to(node, 1)
    node.hear(forge.proposal(block, 1, valid_round=0, prevotes=prevotes(forge, block, 0)))
    node.hear_votes(PREVOTE, [0, 1], block.hash, round=1)
    skip_to(node, 2)
    node.hear(forge.proposal(block, 2, valid_round=0))
    assert node.own_votes()[-2:] == [(PRECOMMIT, 1, block.hash), (PREVOTE, 2, block.hash)]


def test_32_an_earlier_quorum_does_not_override_the_lock(forge, node):
    skip_to(node, 1)
    lock(node, round=1)
    skip_to(node, 2)
    old = forge.block()
    node.hear(forge.proposal(old, 2, valid_round=0, prevotes=prevotes(forge, old, 0)))
    assert node.own_votes()[-1] == (PREVOTE, 2, NIL)


def test_34_to_35_and_61_to_64_split_prevotes_time_out_into_nil(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    node.hear_votes(PREVOTE, [0], block.hash)
    assert (PREVOTE, 0) not in timeouts(node)
    node.hear_votes(PREVOTE, [1, 2], NIL)
    assert timeouts(node).count((PREVOTE, 0)) == 1
    node.fire(StepTimeout, step=PREVOTE)
    assert node.own_votes()[-1] == (PRECOMMIT, 0, NIL)


def test_36_to_41_a_quorum_of_prevotes_locks_and_is_stored_with_the_precommit(node):
    block = lock(node)
    state = node.record.state
    assert (state.locked_round, state.locked_hash, state.blocks) == (
        0,
        block.hash,
        (block,),
    )


def test_36_a_quorum_for_an_invalid_block_locks_nothing(forge, node):
    node.hear(forge.proposal(block := forge.block(time_ms=0)))
    node.hear_votes(PREVOTE, [0, 1, 2], block.hash)
    assert node.own_votes() == [(PREVOTE, 0, NIL)]


def test_42_to_43_a_quorum_after_precommitting_nil_sets_the_valid_value_alone(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    node.hear_votes(PREVOTE, [0], block.hash)
    node.hear_votes(PREVOTE, [1], NIL)
    node.fire(StepTimeout, step=PREVOTE)
    node.hear_votes(PREVOTE, [2], block.hash)
    skip_to(node, 1)
    node.hear(forge.proposal(other := forge.block(round=1)))
    assert node.own_votes()[-2:] == [(PRECOMMIT, 0, NIL), (PREVOTE, 1, other.hash)]
    skip_to(node, 3)
    node.fire(ProposalDue, round=3)
    assert node.frames(ProposalFrame)[-1].block == block


def test_44_to_46_and_57_to_60_with_no_proposal_all_vote_nil(node):
    node.fire(StepTimeout, step=PROPOSE)
    node.hear_votes(PREVOTE, [0, 1], NIL)
    assert node.own_votes() == [(PREVOTE, 0, NIL), (PRECOMMIT, 0, NIL)]


def test_47_to_48_and_65_to_67_undecided_precommits_time_out_into_the_next_round(node):
    node.hear_votes(PRECOMMIT, [0], NIL)
    node.hear_votes(PRECOMMIT, [1], b"x" * 32)
    assert (PRECOMMIT, 0) not in timeouts(node)
    node.hear_votes(PRECOMMIT, [2], b"x" * 32)
    node.fire(StepTimeout, step=PRECOMMIT)
    assert node.engine.round == 1


def test_49_to_54_a_quorum_of_precommits_decides_and_resets_the_lock(forge, node):
    block = lock(node)
    node.hear_votes(PRECOMMIT, [0], block.hash)
    assert node.height == 0
    node.hear_votes(PRECOMMIT, [1], block.hash)
    assert (node.height, node.engine.round) == (1, 0)
    forge.commit(block)
    node.hear(forge.proposal(following := forge.block()))
    assert node.own_votes()[-1] == (PREVOTE, 0, following.hash)


def test_49_an_earlier_round_can_decide_once_its_block_arrives(forge, node):
    block = forge.block()
    skip_to(node, 2)
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash, round=0)
    assert node.height == 0
    node.hear(forge.proposal(block))
    assert node.height == 1


def test_50_an_invalid_block_is_never_decided(forge, node):
    node.hear(forge.proposal(block := forge.block(time_ms=0)))
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    assert node.height == 0


def test_55_to_56_a_node_many_rounds_behind_jumps_when_more_than_a_third_are_there(node):
    node.hear_votes(PREVOTE, [0], NIL, round=500)
    node.hear_votes(PRECOMMIT, [0], NIL, round=500)
    assert node.engine.round == 0
    node.hear_votes(PREVOTE, [1], NIL, round=500)
    assert node.engine.round == 500


def test_a_timeout_of_a_past_step_or_round_does_nothing(forge, node):
    node.hear(forge.proposal(forge.block()))
    node.fire(StepTimeout, step=PROPOSE)
    skip_to(node, 2)
    for step in (PROPOSE, PREVOTE, PRECOMMIT):
        node.handle(StepTimeout(1, 0, step))
    assert (len(node.own_votes()), node.engine.round) == (1, 2)


def test_timeouts_grow_with_the_round(forge, node):
    node.hear_votes(PREVOTE, [0], NIL, round=2)
    effects = node.hear(VotesFrame((forge.vote(PREVOTE, 1, NIL, round=2),)))
    assert effects.timers == [(1500, StepTimeout(1, 2, PROPOSE))]


def test_the_rules_are_checked_again_when_the_step_changes(forge, node):
    block = forge.block()
    node.hear_votes(PREVOTE, [0, 1, 2], block.hash)
    node.hear(forge.proposal(block))
    assert node.own_votes() == [(PREVOTE, 0, block.hash), (PRECOMMIT, 0, block.hash)]


def test_a_node_that_learns_the_decision_first_still_precommits(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    assert node.own_votes() == [(PREVOTE, 0, block.hash), (PRECOMMIT, 0, block.hash)]


def test_it_takes_the_next_round_if_it_has_precommitted_nil_in_the_deciding_one(forge, node):
    block = forge.block()
    node.fire(StepTimeout, step=PROPOSE)
    node.hear_votes(PREVOTE, [0, 1], block.hash)
    node.fire(StepTimeout, step=PREVOTE)
    node.hear(forge.proposal(block))
    node.hear_votes(PRECOMMIT, [0, 1, 2], block.hash)
    assert node.height == 1
    assert node.own_votes() == [(PREVOTE, 0, NIL), (PRECOMMIT, 0, NIL), (PRECOMMIT, 1, block.hash)]


def test_a_quorum_that_arrives_after_its_round_still_sets_the_valid_value(forge, node):
    node.hear(forge.proposal(block := forge.block()))
    skip_to(node, 2)
    node.hear(VotesFrame(prevotes(forge, block, 0)))
    skip_to(node, 3)
    node.fire(ProposalDue, round=3)
    (frame,) = node.frames(ProposalFrame)
    assert (frame.block, frame.proposal.valid_round) == (block, 0)


def test_a_round_that_more_than_a_third_gave_up_is_given_up_and_locks_nothing(forge, node):
    node.hear_votes(PRECOMMIT, [0], NIL)
    assert node.own_votes() == []
    node.hear_votes(PRECOMMIT, [1], NIL)
    node.hear(forge.proposal(block := forge.block()))
    node.hear(VotesFrame(prevotes(forge, block, 0)))
    assert node.own_votes() == [(PREVOTE, 0, NIL), (PRECOMMIT, 0, NIL)]


def test_a_restart_keeps_the_lock_and_sends_the_same_bytes_again(forge, node):
    lock(node)
    before = node.frames(VotesFrame)
    node.restart()
    assert node.frames(VotesFrame) == before
    skip_to(node, 1)
    node.hear(forge.proposal(forge.block(round=1)))
    assert node.own_votes()[-1] == (PREVOTE, 1, NIL)
