"""What a node holds of the open height, and what a peer lacks of it."""

from collections.abc import Iterator

from consensus.chain.messages import PRECOMMIT, PREVOTE
from consensus.gossip.frames import (
    MAX_HOLDINGS,
    Frame,
    HeldVotes,
    StatusFrame,
    VotesFrame,
    proposal_frame,
)
from consensus.pools.tally import Tally


def status(height: int, round: int, tally: Tally) -> StatusFrame:
    rounds = _held(tally, round, round - 1, tally.prevoted_round)
    proposals = [
        (each, proposal.block_hash) for each in rounds for proposal in tally.rounds[each].proposals
    ]
    votes = [
        HeldVotes(each, step, block_hash, tuple(signers))
        for each in rounds
        for step in (PREVOTE, PRECOMMIT)
        for block_hash, signers in tally.rounds[each].votes(step).by_value.items()
    ]
    return StatusFrame(height, round, tuple(proposals), tuple(votes[:MAX_HOLDINGS]))


def missing_from(theirs: StatusFrame, round: int, tally: Tally) -> Iterator[Frame]:
    """What a peer at the same height lacks: of its round, of those that let it join ours, and of
    the one in which somebody may have locked.
    """
    held = {(each.round, each.step, each.block_hash): each.validators for each in theirs.votes}
    ours = [each for each in (round - 1, round) if each > theirs.round]
    for each in _held(tally, theirs.round - 1, theirs.round, *ours, tally.prevoted_round):
        messages = tally.rounds[each]
        for step in (PREVOTE, PRECOMMIT):
            for block_hash, signers in messages.votes(step).by_value.items():
                known = held.get((each, step, block_hash), ())
                if signers.power >= tally.powers.quorum > tally.powers.of(known):
                    known = ()  # a whole quorum gets in even where an equivocator's slot is full
                if votes := tuple(vote for index, vote in signers.items() if index not in known):
                    yield VotesFrame(votes)
        for proposal in messages.proposals:
            if (each, proposal.block_hash) not in theirs.proposals:
                yield proposal_frame(proposal, tally)


def _held(tally: Tally, *rounds: int) -> list[int]:
    return [each for each in dict.fromkeys(rounds) if each in tally.rounds]
