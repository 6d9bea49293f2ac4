from consensus.reputation import Outcome
from tests.chains import Forge


def settle(forge):
    while forge.chain.state.height < 5:
        forge.commit()
    return forge.chain.state.ledger.settled


def test_a_height_is_settled_by_the_fourth_block_after_it():
    forge = Forge()
    forge.commit(voters=[0, 1, 2])
    assert settle(forge) == (Outcome(True),) * 3 + (Outcome(False),)
    assert forge.updates[3].state.ledger.settled == ()


def test_a_precommit_in_that_fourth_block_still_counts():
    forge = Forge()
    first = forge.commit(voters=[0, 1, 2]).block
    for _ in range(3):
        last = forge.commit()
    forge.commit(forge.block(precommits=forge.precommits(first, [3]) + last.commit))
    assert settle(forge) == (Outcome(True),) * 4


def test_a_block_of_round_two_shows_two_missed_turns_and_evidence_counts_too():
    forge = Forge()
    forge.commit(forge.block(round=2, evidence=(forge.evidence(3),)))
    missed, equivocated = Outcome(True, missed_turn=True), Outcome(True, equivocated=True)
    assert settle(forge) == (missed, missed, Outcome(True), equivocated)


def test_a_proposer_cannot_steer_the_next_seed_by_its_blocks_content():
    one, other = Forge(policy="adaptive"), Forge(policy="adaptive")
    one.commit()
    other.commit(other.block(transactions=(b"a=1",), time_ms=77))
    assert one.chain.state.hash != other.chain.state.hash
    assert (
        one.chain.state.seed == other.chain.state.seed != Forge(policy="adaptive").chain.state.seed
    )
