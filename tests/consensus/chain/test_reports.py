"""Reports of delay: what is signed, what the chain agrees on, and what a node reports."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, Evidence, ReportingVote
from consensus.chain.reports import agreed_delay_ms
from consensus.chain.validation import check_evidence
from consensus.codec import encode
from consensus.errors import Rejected
from consensus.events import FrameReceived, StepTimeout
from consensus.gossip.frames import BlocksFrame, EvidenceFrame, VotesFrame
from consensus.power import Powers
from consensus.reputation.policies.round_robin import RoundRobinPolicy
from consensus.user_code import providing
from tests.chains import NOW_MS, Forge, Subject


def reporting(forge, block, validator, delay_ms):
    vote = ReportingVote(PRECOMMIT, block.height, 0, block.hash, validator, delay_ms=delay_ms)
    return forge.sign(vote)


@st.composite
def electorates(draw):
    """Powers, the faulty among them, and a report or none from each."""
    powers = Powers(draw(st.lists(st.integers(1, 50), min_size=1, max_size=12)))
    faulty = set()
    for each in draw(st.permutations(range(len(powers.each)))):
        if powers.of({*faulty, each}) <= powers.tolerated:
            faulty.add(each)
    reports = {}
    for each in range(len(powers.each)):
        values = st.sampled_from([0, 10**9]) if each in faulty else st.integers(40, 90)
        if (value := draw(st.none() | values)) is not None:
            reports[each] = value
    return powers, faulty, reports


@given(electorates())
def test_less_than_a_third_moves_the_agreed_delay_past_no_honest_report(electorate):
    powers, faulty, reports = electorate
    honest = {each: value for each, value in reports.items() if each not in faulty}
    agreed = agreed_delay_ms(reports, powers)
    if agreed is not None:
        assert agreed <= max(honest.values())
    if powers.of(honest) >= powers.third:
        assert agreed >= min(honest.values())


def test_the_agreed_delay_is_the_median_by_power():
    assert agreed_delay_ms({0: 10, 1: 20, 2: 30, 3: 40, 4: 50}, Powers([1] * 5)) == 30
    assert agreed_delay_ms({0: 10, 1: 20, 2: 30, 3: 40, 4: 50}, Powers([9, 1, 1, 1, 1])) == 10
    assert agreed_delay_ms({0: 10}, Powers([1] * 4)) is None


def test_a_report_is_signed():
    forge = Forge()
    vote = reporting(forge, forge.block(), 1, 40)
    forge.chain.verifier.check(vote)
    stripped = replace(forge.vote(PRECOMMIT, 1, vote.block_hash), signature=vote.signature)
    for forged in (replace(vote, delay_ms=41), stripped):
        with pytest.raises(Rejected, match="signature"):
            forge.chain.verifier.check(forged)


def test_two_precommits_that_differ_only_in_their_report_are_no_equivocation():
    node = Subject(forge := Forge(), 3)
    block = forge.block()
    votes = [reporting(forge, block, 1, 40), reporting(forge, block, 1, 900)]
    for vote in (*votes, forge.vote(PRECOMMIT, 1, block.hash)):
        node.hear(VotesFrame((vote,)), peer=1)
    assert node.frames(EvidenceFrame) == node.disconnects == []
    with pytest.raises(Rejected, match="agree"):
        check_evidence(Evidence(*votes), forge.chain.roster, forge.chain.verifier)
    node.hear(VotesFrame((forge.vote(PRECOMMIT, 1, NIL),)), peer=1)
    assert len(node.frames(EvidenceFrame)) == 1


def test_a_chain_of_version_1_takes_no_report():
    forge = Forge(version=1)
    with pytest.raises(Rejected, match="report of delay"):
        forge.chain.verifier.check(reporting(forge, forge.block(), 1, 40))


def test_a_policy_gets_the_delay_as_its_height_settles_also_across_a_restart():
    seen = []

    class Listener(RoundRobinPolicy):
        def observe(self, block):
            super().observe(block)
            seen.append((block.height, block.time_ms, block.settled_proposer, block.delay_ms))

    with providing({"own:policy": Listener}):
        forge = Forge(policy="own:policy")
        first = forge.commit(forge.block(time_ms=700)).block
        votes = [reporting(forge, first, *each) for each in enumerate([10, 20, 30, 9000])]
        forge.commit(forge.block(precommits=tuple(votes[:3])))
        late = (votes[3], *forge.updates[-1].decided.commit)
        forge.commit(forge.block(precommits=late))
        forge.chain = forge.new_chain(forge.chain.archive)
        for _ in range(3):
            forge.commit()
    assert seen[0] == (1, 700, None, None)
    assert seen[-2:] == [(5, 704, first.proposer, 30), (6, 705, 1, None)]


def in_step(version=2):
    """Node 3, which has just committed a block made now, so the next is due in 250 ms."""
    node = Subject(forge := Forge(version=version), 3)
    first = forge.commit(forge.block(time_ms=NOW_MS))
    node.hear(forge.proposal(first.block))
    node.hear(VotesFrame(first.commit[:3]))
    assert node.height == 1
    return node, forge


def report_on(node, block, now_ms, steady_ms, round=None):
    forge = node.forge
    prevotes = tuple(forge.vote(PREVOTE, each, block.hash, round or 0) for each in range(3))
    for frame in (forge.proposal(block, round), VotesFrame(prevotes)):
        effects = node.engine.handle(FrameReceived(0, encode(frame)), now_ms, steady_ms)
    (precommit,) = [each for each in effects.record.messages if each.step == PRECOMMIT]
    return getattr(precommit, "delay_ms", None)


@pytest.mark.parametrize("jump_ms", [0, 3_600_000])
def test_a_node_reports_its_wait_from_when_the_round_was_due_though_its_clock_jumps(jump_ms):
    node, forge = in_step()
    block = forge.block(time_ms=NOW_MS + 250)
    assert report_on(node, block, NOW_MS + 340 + jump_ms, NOW_MS + 340) == 90


def test_the_lead_of_a_block_that_is_dated_ahead_counts_as_waiting():
    node, forge = in_step()
    assert report_on(node, forge.block(time_ms=NOW_MS + 5250), NOW_MS + 290, NOW_MS + 290) == 5000


def test_a_block_of_a_later_round_is_timed_from_that_round():
    node, forge = in_step()
    node.handle(StepTimeout(2, 0, PRECOMMIT), NOW_MS + 2000)
    block = forge.block(round=1, time_ms=NOW_MS + 2000)
    assert report_on(node, block, NOW_MS + 2040, NOW_MS + 2040, round=1) == 40


def test_a_node_reports_nothing_on_version_1_after_a_start_or_after_catching_up():
    node, forge = in_step(version=1)
    assert report_on(node, forge.block(), NOW_MS + 300, NOW_MS + 300) is None

    node = Subject(forge := Forge(), 3)
    assert report_on(node, forge.block(), NOW_MS, NOW_MS) is None

    node, forge = in_step()
    node.hear(BlocksFrame(4, tuple(forge.commit() for _ in range(3))))
    assert report_on(node, forge.block(), NOW_MS + 300, NOW_MS + 300) is None


def test_a_peer_cannot_silence_a_report_by_handing_over_the_decided_block():
    node, forge = in_step()
    node.hear(BlocksFrame(2, (forge.commit(),)), now_ms=NOW_MS + 950)
    assert node.frames(VotesFrame)[-1].votes[0].delay_ms == 700
    assert report_on(node, forge.block(), NOW_MS + 1000, NOW_MS + 1000) == 50
