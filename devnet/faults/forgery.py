"""Faults in what a validator sends: conflicting messages, and garbage."""

from collections.abc import Iterator
from random import Random

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import NO_ROUND, Vote, signed_bytes
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.events import Send
from consensus.gossip.frames import ProposalFrame, VotesFrame, decode_frame


class Equivocator:
    """Half of the peers get the honest message. The rest get a rival block, and votes for it
    or, where there is none, each a vote of their own.
    """

    def __init__(self, key: PrivateKey, index: int, genesis_hash: bytes) -> None:
        self._key = key
        self._index = index
        self._genesis_hash = genesis_hash
        self._rival: Block | None = None

    def split(self, send: Send) -> Iterator[Send]:
        frame = decode_frame(send.data)
        half = len(send.peers) // 2
        yield replace(send, peers=send.peers[:half])
        for peer in send.peers[half:]:
            if isinstance(frame, VotesFrame):
                for vote in frame.votes:  # apart, since the votes of one frame must agree
                    rival_votes = VotesFrame((self._rival_vote(vote, peer),))
                    yield Send([peer], send.kind, encode(rival_votes))
            elif isinstance(frame, ProposalFrame) and self._is_own_new_block(frame):
                rival = self._rival_block(frame.block)
                yield Send(
                    [peer], send.kind, encode(ProposalFrame(rival.first_proposal, rival, ()))
                )
            else:
                yield replace(send, peers=[peer])

    def _is_own_new_block(self, frame: ProposalFrame) -> bool:
        return (frame.proposal.validator, frame.proposal.valid_round) == (self._index, NO_ROUND)

    def _rival_block(self, block: Block) -> Block:
        rival = replace(block, time_ms=block.time_ms + 1)
        signature = self._key.sign(signed_bytes(rival.first_proposal, self._genesis_hash))
        self._rival = replace(rival, signature=signature)
        return self._rival

    def _rival_vote(self, vote: Vote, peer: int) -> Vote:
        if vote.validator != self._index:
            return vote
        rival = self._rival
        if rival and (rival.height, rival.round) == (vote.height, vote.round):
            vote = replace(vote, block_hash=rival.hash)
        else:
            vote = replace(vote, block_hash=(peer + 1).to_bytes(32, "big"))
        return replace(vote, signature=self._key.sign(signed_bytes(vote, self._genesis_hash)))


def garbled(send: Send, chance: Random) -> Send:
    data = send.data
    variants = [
        chance.randbytes(len(data)),
        data[: len(data) // 2],
        data + b"\0",
        b"\x91" * 5000,  # arrays within arrays
        data[:-2] + bytes([data[-2] ^ 1, data[-1]]),  # in a vote or a proposal, the signature
    ]
    return replace(send, data=chance.choice(variants))
