"""Frames for heights that this node has not reached. They wait here, unverified."""

from collections import defaultdict, deque
from typing import NamedTuple

from consensus.gossip.frames import ProposalFrame, VotesFrame
from consensus.limits import MAX_FRAME_BYTES, SETTLEMENT_HEIGHTS


class _Waiting(NamedTuple):
    height: int
    frame: ProposalFrame | VotesFrame
    size_bytes: int


class EarlyFrames:
    """Each peer has its own space, so that a flood displaces only the sender's frames."""

    def __init__(self, validators: int) -> None:
        self.validators = validators
        self._waiting: defaultdict[int, deque[_Waiting]] = defaultdict(deque)

    def keep(self, peer: int, height: int, frame: ProposalFrame | VotesFrame, size: int) -> None:
        waiting = self._waiting[peer]
        waiting.append(_Waiting(height, frame, size))
        while (
            len(waiting) > SETTLEMENT_HEIGHTS * (2 * self.validators + 2)
            or sum(each.size_bytes for each in waiting) > MAX_FRAME_BYTES
        ):
            waiting.popleft()

    def take(self, height: int) -> list[tuple[int, ProposalFrame | VotesFrame]]:
        """Remove and return those up to a height, each with its sender."""
        due = []
        for peer, waiting in list(self._waiting.items()):
            due += [(peer, each.frame) for each in waiting if each.height <= height]
            if later := deque(each for each in waiting if each.height > height):
                self._waiting[peer] = later
            else:
                del self._waiting[peer]
        return due
