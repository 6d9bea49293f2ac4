"""Approvals in precommits that came too late for credit. They wait here for a block."""

from consensus.chain.approvals import is_late_approval
from consensus.chain.chain import Chain
from consensus.chain.messages import Vote


class LateApprovals:
    """One of each validator is enough, since it signs more until the chain shows them all."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._by_validator: dict[int, Vote] = {}

    def hear(self, vote: Vote) -> bool:
        """Whether it is kept."""
        if vote.validator in self._by_validator or not self._is_wanted(vote):
            return False
        self._chain.verifier.check(vote)
        self._by_validator[vote.validator] = vote
        return True

    def prune(self) -> None:
        held = self._by_validator
        self._by_validator = {each: vote for each, vote in held.items() if self._is_wanted(vote)}

    def for_block(self) -> list[Vote]:
        return sorted(self._by_validator.values(), key=lambda vote: (vote.height, vote.validator))

    def _is_wanted(self, vote: Vote) -> bool:
        chain = self._chain
        return chain.takes_changes and is_late_approval(vote, chain.roster, chain.state.height + 1)
