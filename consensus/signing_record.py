"""What a validator must remember across a restart, so that it never signs twice."""

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, AnyVote, Signed
from consensus.codec import Record


class VotingState(Record, frozen=True):
    """What the voting rules need in order to go on after a restart."""

    locked_round: int = NO_ROUND
    locked_hash: bytes = NIL
    valid_round: int = NO_ROUND
    valid_hash: bytes = NIL
    blocks: tuple[Block, ...] = ()  # the valid one, and the one proposed in this round
    # Others' votes that justify the valid value and the round. If all nodes restarted without
    # them, some could wait for ever for votes that a dead validator had sent.
    justification: tuple[AnyVote, ...] = ()


class SigningRecord(Record, frozen=True):
    """It reaches the disk before any message in it leaves the node."""

    height: int = 0
    round: int = 0
    messages: tuple[Signed, ...] = ()  # of this round and the one before; older rounds are closed
    state: VotingState = VotingState()
