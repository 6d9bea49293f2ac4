from dataclasses import dataclass

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import NO_ROUND, Vote
from consensus.gossip.frames import Frame, ProposalFrame, VotesFrame
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind


@dataclass
class Equivocate(Kind):
    """Half of the peers get the honest message. The rest get a rival block, and votes for it
    or, where there is none, each a vote of their own.
    """

    summary = "signs conflicting proposals and votes for different peers"
    signs_twice = True
    search_weight = 7

    def __post_init__(self) -> None:
        self._rivals: dict[int, Block] = {}  # each validator's latest

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        half = len(peers) // 2
        if isinstance(frame, VotesFrame):
            me.send(peers[:half], frame)
            for peer in peers[half:]:
                for vote in frame.votes:  # apart, since the votes of one frame must agree
                    me.send([peer], VotesFrame((self._rival_vote(me, vote, peer),)))
            return SKIP
        if isinstance(frame, ProposalFrame) and _is_own_new_block(me, frame):
            rival = me.sign(replace(frame.block, time_ms=frame.block.time_ms + 1))
            self._rivals[me.index] = rival
            me.send(peers[:half], frame)
            me.send(peers[half:], ProposalFrame(rival.first_proposal, rival, ()))
            return SKIP
        return None

    def _rival_vote(self, me: Controlled, vote: Vote, peer: int) -> Vote:
        if vote.validator != me.index:
            return vote
        rival = self._rivals.get(me.index)
        if rival and (rival.height, rival.round) == (vote.height, vote.round):
            return me.sign(replace(vote, block_hash=rival.hash))
        return me.sign(replace(vote, block_hash=(peer + 1).to_bytes(32, "big")))


def _is_own_new_block(me: Controlled, frame: ProposalFrame) -> bool:
    return (frame.proposal.validator, frame.proposal.valid_round) == (me.index, NO_ROUND)
