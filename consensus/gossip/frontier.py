"""How far the chain has provably come, whatever any peer claims."""

from collections.abc import Sequence

from consensus.chain.messages import Vote
from consensus.chain.verifier import Verifier
from consensus.power import Powers


class Frontier:
    """An honest validator votes at a height only after it has committed the one before.

    It goes by the latest validators that this node knows of. Others' votes prove nothing yet.
    """

    def __init__(self, powers: Powers, verifier: Verifier) -> None:
        self._verifier = verifier
        self._voted_heights: dict[int, int] = {}
        self._count_among(powers)

    def follow(self, powers: Powers) -> None:
        if powers is not self._powers:
            self._count_among(powers)

    def _count_among(self, powers: Powers) -> None:
        self._powers: Powers = powers
        self._voted_heights = {each: self._voted_heights.get(each, 0) for each in powers.present}
        self.height = self._proven_height()  # some honest validator has committed this one

    def hear(self, votes: Sequence[Vote]) -> None:
        heights = self._voted_heights
        for vote in votes:
            if vote.height > max(heights.get(vote.validator, vote.height), self.height + 1):
                self._verifier.check(vote)
                heights[vote.validator] = vote.height
                self.height = self._proven_height()

    def _proven_height(self) -> int:
        heights, powers = self._voted_heights, self._powers
        furthest_first = sorted(heights, key=heights.__getitem__, reverse=True)
        return max(heights[powers.first_to_reach(powers.third, furthest_first)[-1]] - 1, 0)
