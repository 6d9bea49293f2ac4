"""Wherever the protocol counts, it counts power and not heads."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.chain.block import Decided
from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE
from consensus.chain.validation import check_commit
from consensus.errors import Rejected
from consensus.gossip.frames import BlocksFrame, HeldVotes, StatusFrame, VotesFrame
from consensus.power import Powers
from tests.chains import Forge, Subject
from tests.simulated import blocks, fault, finish, passes, simulation, split, unequal

# Of 30: a quorum is 21, and more than a third is 11. The subject is the last.
POWERS = (10, 10, 2, 2, 2, 2, 1, 1)
LARGE, SMALL, ONE_MORE = [0, 1], [2, 3, 4, 5, 6], 6


@pytest.fixture
def forge():
    return Forge(powers=POWERS)


@pytest.fixture
def node(forge):
    return Subject(forge, 7)


@given(st.lists(st.integers(1, 9) | st.integers(1, 2**55), min_size=1, max_size=20))
def test_the_thresholds_are_exact(each):
    powers, total = Powers(each), sum(each)
    assert 3 * powers.quorum > 2 * total >= 3 * (powers.quorum - 1)
    assert 3 * powers.third > total >= 3 * (powers.third - 1)
    assert 3 * powers.tolerated < total <= 3 * (powers.tolerated + 1)
    smallest, most = sorted(each), powers.most_faulty
    assert sum(smallest[:most]) <= powers.tolerated < sum(smallest[: most + 1])


def test_a_repeated_or_unknown_validator_adds_no_power():
    assert Powers(POWERS).of([0, 0, 0, 255, 7]) == 11


@pytest.mark.parametrize(("first", "last"), [(LARGE, ONE_MORE), ([0, *SMALL], 1)])
def test_a_block_is_decided_by_more_than_two_thirds_of_the_power(forge, first, last):
    node, block = Subject(forge, 7), forge.block()
    node.hear(forge.proposal(block))
    node.hear_votes(PRECOMMIT, first, block.hash)
    assert node.height == 0
    node.hear_votes(PRECOMMIT, [last], block.hash)
    assert node.height == 1


def test_an_equivocator_counts_once_towards_the_timeout(forge, node):
    timers = len(node.timers)
    for block_hash in (b"a" * 32, b"b" * 32):
        node.hear_votes(PRECOMMIT, [0, 6], block_hash)
    assert not [each for each in node.timers[timers:] if getattr(each, "step", 0) == PRECOMMIT]
    node.hear_votes(PRECOMMIT, [1], b"c" * 32)
    assert [each for each in node.timers[timers:] if getattr(each, "step", 0) == PRECOMMIT]


@pytest.mark.parametrize("round", [1, 9])
@pytest.mark.parametrize(("first", "last"), [(SMALL, 0), ([0], ONE_MORE)])
def test_a_round_is_skipped_for_more_than_a_third_of_the_power(node, round, first, last):
    node.hear_votes(PREVOTE, first, NIL, round)
    assert node.engine.round == 0
    node.hear_votes(PREVOTE, [last], NIL, round)
    assert node.engine.round == round


def test_a_round_is_given_up_for_more_than_a_third_of_the_power(node):
    node.hear_votes(PRECOMMIT, SMALL, NIL)
    assert node.own_votes() == []
    node.hear_votes(PRECOMMIT, [0], NIL)
    assert node.own_votes() == [(PREVOTE, 0, NIL), (PRECOMMIT, 0, NIL)]


def test_only_more_than_a_third_of_the_power_proves_a_node_behind(forge, node):
    for validators, behind in ((SMALL, 0), ([0], 49)):
        node.hear(VotesFrame(tuple(forge.vote(PREVOTE, each, NIL, 0, 50) for each in validators)))
        assert node.engine.heights_behind == behind


@pytest.mark.parametrize("voters", [LARGE, [0, *SMALL, 7]])
def test_exactly_two_thirds_of_the_power_pass_neither_catch_up_nor_a_block(forge, node, voters):
    block = forge.block()
    short = Decided(block, forge.precommits(block, voters))
    with pytest.raises(Rejected, match="not a quorum"):
        check_commit(short, forge.chain.roster, forge.chain.verifier)
    node.hear(BlocksFrame(1, (short,)))
    assert (node.height, len(node.disconnects)) == (0, 1)
    forge.commit(block, voters)
    with pytest.raises(Rejected, match="lacks a quorum"):
        forge.chain.check(forge.block())


def test_three_heads_of_eight_pass_both_if_they_hold_a_quorum(forge, node):
    node.hear(BlocksFrame(2, tuple(forge.commit(voters=[*LARGE, ONE_MORE]) for _ in range(2))))
    assert node.height == 2


def test_a_status_that_repeats_or_invents_validators_still_gets_the_whole_quorum(forge, node):
    node.hear_votes(PREVOTE, [*LARGE, ONE_MORE], NIL)
    node.hear(StatusFrame(0, 0, (), (HeldVotes(0, PREVOTE, NIL, (0, 0, 0, 200)),)), peer=2)
    assert {vote.validator for vote in node.frames(VotesFrame)[-1].votes} == {*LARGE, ONE_MORE}


def test_the_chain_goes_on_without_most_heads_and_halts_without_a_third_of_the_power():
    keys = {"validator": unequal(*POWERS), "heights": 8}
    passes(fault("crash", *SMALL), **keys)
    assert "quorum is lost" in simulation(fault("crash", 0, start=3), **keys).run().failure


def test_the_side_with_the_power_goes_on_and_the_many_catch_up():
    cut = split([*LARGE, 7], SMALL, start=3, until=30)
    assert passes(cut, validator=unequal(*POWERS), heights=40).history.height == 40


@pytest.mark.parametrize("offender", [2, 7])
def test_evidence_is_committed_whatever_the_power(offender):
    sim = simulation(fault("equivocate", offender), validator=unequal(*POWERS), heights=6)
    finish(sim)
    accused = {each.first.validator for block in blocks(sim) for each in block.evidence}
    assert accused == {offender}


@pytest.mark.parametrize("interval", ["0ms", "250ms"])
def test_one_that_holds_a_quorum_alone_leaves_nobody_behind(interval):
    keys = {"block_interval": interval, "network": {"delay": "30ms"}, "check_progress": True}
    assert passes(validator=unequal(90, 4, 3, 3), heights=80, **keys).history.failed_rounds == 0
