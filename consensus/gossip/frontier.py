"""How far the chain has provably come, whatever any peer claims."""

from collections.abc import Sequence

from consensus.chain.messages import Vote
from consensus.chain.verifier import Verifier
from consensus.genesis import more_than_a_third


class Frontier:
    """An honest validator votes at a height only after it has committed the one before."""

    def __init__(self, validators: int, verifier: Verifier) -> None:
        self._verifier = verifier
        self._third = more_than_a_third(validators)
        self._voted_heights = dict.fromkeys(range(validators), 0)
        self.height = 0  # some honest validator has committed this one

    def hear(self, votes: Sequence[Vote]) -> None:
        for vote in votes:
            if vote.height > max(self._voted_heights.get(vote.validator, 0), self.height + 1):
                self._verifier.check(vote)
                self._voted_heights[vote.validator] = vote.height
                self.height = max(sorted(self._voted_heights.values())[-self._third] - 1, 0)
