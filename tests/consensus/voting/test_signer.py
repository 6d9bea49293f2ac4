from hypothesis import given
from hypothesis import strategies as st

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, slot
from consensus.codec import decode, encode
from consensus.events import ProposalDue, StepTimeout, TransactionsSubmitted
from consensus.gossip.frames import ProposalFrame
from consensus.signing_record import SigningRecord
from consensus.voting.signer import Signer
from tests.chains import Forge, Subject

FORGE = Forge()
REQUESTS = st.tuples(
    st.sampled_from([PREVOTE, PRECOMMIT]),
    st.integers(1, 3),
    st.integers(0, 4),
    st.sampled_from([NIL, b"a" * 32]),
)


@given(st.lists(REQUESTS, min_size=1, max_size=40))
def test_no_sequence_of_requests_and_restarts_signs_a_slot_twice(requests):
    record, signed = SigningRecord(), []
    for request in requests:
        signer = Signer(FORGE.keys[0], FORGE.genesis, decode(encode(record), SigningRecord))
        if vote := signer.vote(*request):
            signed.append(slot(vote))
        record = signer.record
    assert 0 < len(signed) == len(set(signed))


def test_a_proposer_killed_after_proposing_signs_no_second_block():
    node = Subject(FORGE, 0)
    node.fire(ProposalDue)
    first = node.frames(ProposalFrame)
    node.restart()
    node.handle(TransactionsSubmitted([b"new=1"]))
    node.fire(ProposalDue)
    assert node.frames(ProposalFrame) == first


def test_what_a_restart_reads_does_not_grow_with_the_round():
    node, sizes = Subject(FORGE, 3), []
    for round in range(60):
        node.fire(StepTimeout, step=0)
        node.hear_votes(PREVOTE, [0, 1], NIL, round)
        sizes.append(len(encode(node.record)))
        node.hear_votes(PRECOMMIT, [0, 1], NIL, round)
        node.fire(StepTimeout, step=PRECOMMIT)
    assert sizes[2] == sizes[-1]
    node.restart()
    assert node.engine.round == 59
