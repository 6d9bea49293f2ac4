"""The wire protocol after the handshake. A frame is an array that starts with its tag."""

from typing import Annotated, ClassVar

from msgspec import Meta

from consensus.chain.block import Block, Decided, Transactions
from consensus.chain.messages import (
    NO_ROUND,
    AnyVote,
    Evidence,
    Height,
    Proposal,
    Round,
    ValidatorIndex,
    Vote,
    Votes,
    VoteStep,
)
from consensus.codec import Record, decode
from consensus.crypto.hashing import Hash
from consensus.errors import Rejected
from consensus.limits import MAX_BATCH_BLOCKS, MAX_FRAME_BYTES, MAX_VALIDATORS
from consensus.pools.tally import Tally

MAX_HOLDINGS = 1024


class ProposalFrame(Record, frozen=True, tag=0):
    kind: ClassVar = "proposal"
    proposal: Proposal
    block: Block
    prevotes: Votes  # the quorum of the valid round, when a block is proposed again


class VotesFrame(Record, frozen=True, tag=1):
    kind: ClassVar = "votes"
    votes: Annotated[tuple[AnyVote, ...], Meta(min_length=1, max_length=MAX_VALIDATORS)]


class HeldVotes(Record, frozen=True):
    round: Round
    step: VoteStep
    block_hash: Hash
    validators: Annotated[tuple[ValidatorIndex, ...], Meta(max_length=MAX_VALIDATORS)]


class StatusFrame(Record, frozen=True, tag=2):
    """What the sender holds, so that the receiver can send the rest."""

    kind: ClassVar = "status"
    height: Height  # the last committed
    round: Round
    proposals: Annotated[tuple[tuple[Round, Hash], ...], Meta(max_length=MAX_HOLDINGS)]
    votes: Annotated[tuple[HeldVotes, ...], Meta(max_length=MAX_HOLDINGS)]


class FetchFrame(Record, frozen=True, tag=3):
    kind: ClassVar = "fetch"
    after: Height


class BlocksFrame(Record, frozen=True, tag=4):
    kind: ClassVar = "blocks"
    height: Height  # the sender's last committed
    blocks: Annotated[tuple[Decided, ...], Meta(max_length=MAX_BATCH_BLOCKS)]


class TransactionsFrame(Record, frozen=True, tag=5):
    """A batch. It may begin with an empty string, which no transaction is, and the transaction
    that must come before the batch.
    """

    kind: ClassVar = "transactions"
    transactions: Transactions

    @classmethod
    def of(cls, previous: bytes | None, batch: tuple[bytes, ...]) -> "TransactionsFrame":
        return cls(batch if previous is None else (b"", previous, *batch))

    @property
    def previous(self) -> bytes | None:
        is_marked = len(self.transactions) > 1 and self.transactions[0] == b""
        return self.transactions[1] if is_marked else None

    @property
    def batch(self) -> tuple[bytes, ...]:
        return self.transactions if self.previous is None else self.transactions[2:]


class EvidenceFrame(Record, frozen=True, tag=6):
    kind: ClassVar = "evidence"
    evidence: Evidence


Frame = (
    ProposalFrame
    | VotesFrame
    | StatusFrame
    | FetchFrame
    | BlocksFrame
    | TransactionsFrame
    | EvidenceFrame
)

_KINDS = {bytes([each.__struct_config__.tag]): each.kind for each in Frame.__args__}


def decode_frame(data: bytes) -> Frame:
    if len(data) > MAX_FRAME_BYTES:
        raise Rejected(f"the frame exceeds {MAX_FRAME_BYTES} bytes")
    frame: Frame = decode(data, Frame)  # type: ignore[arg-type]
    if isinstance(frame, VotesFrame):
        _check_alike(frame.votes)
    elif isinstance(frame, ProposalFrame):
        _check_alike(frame.prevotes)
    return frame


def kind_of(data: bytes) -> str:
    """The kind of an encoded frame, read from its tag alone."""
    kind: str = _KINDS.get(data[1:2], "unknown")
    return kind


def proposal_frame(proposal: Proposal, tally: Tally) -> ProposalFrame:
    block = tally.blocks[proposal.block_hash]
    prevotes: tuple[Vote, ...] = ()
    if proposal.valid_round == NO_ROUND:
        # A liar can sign one block in two ways, and a frame that mixed them would cost the link.
        block = block.signed_with(proposal)
    elif proposal.valid_round < proposal.round:
        prevotes = tally.rounds[proposal.valid_round].prevotes.votes_for(proposal.block_hash)
    return ProposalFrame(proposal, block, prevotes)


def _check_alike(votes: tuple[Vote, ...]) -> None:
    """So that a frame costs at most one verification for each validator."""
    if len(votes) < 2:
        return
    if len({(vote.step, vote.height, vote.round, vote.block_hash) for vote in votes}) > 1:
        raise Rejected("the votes of one frame differ in height, round, step or block")
    if len({vote.validator for vote in votes}) < len(votes):
        raise Rejected("one frame holds two votes of a validator")
