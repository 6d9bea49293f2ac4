"""How far the chain has provably come, whatever any peer claims."""

from collections.abc import Sequence

from consensus.chain.messages import Vote
from consensus.chain.verifier import Verifier
from consensus.power import Powers


class Frontier:
    """An honest validator votes at a height only after it has committed the one before."""

    def __init__(self, powers: Powers, verifier: Verifier) -> None:
        self._verifier = verifier
        self._powers = powers
        self._voted_heights = dict.fromkeys(range(len(powers.each)), 0)
        self.height = 0  # some honest validator has committed this one

    def hear(self, votes: Sequence[Vote]) -> None:
        for vote in votes:
            if vote.height > max(self._voted_heights.get(vote.validator, 0), self.height + 1):
                self._verifier.check(vote)
                self._voted_heights[vote.validator] = vote.height
                self.height = max(self._voted_by_a_third() - 1, 0)

    def _voted_by_a_third(self) -> int:
        heights, powers = self._voted_heights, self._powers
        furthest_first = sorted(heights, key=heights.__getitem__, reverse=True)
        return heights[powers.first_to_reach(powers.third, furthest_first)[-1]]
