"""Tells a vote that was late from one that never came. The chain shows both as missing."""

from consensus.chain.messages import PRECOMMIT, Vote
from consensus.chain.verifier import Verifier

REMEMBERED_HEIGHTS = 64


class Absences:
    """One node's own view of the latest settled heights. It explains, and decides nothing."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier = verifier
        # By height: the block's hash, and for each absent validator whether its vote was heard.
        self._settled: dict[int, tuple[bytes, dict[int, bool]]] = {}

    def settle(self, height: int, block_hash: bytes, heard: dict[int, bool]) -> None:
        self._settled[height] = (block_hash, heard)
        self._settled.pop(height - REMEMBERED_HEIGHTS, None)

    def hear(self, vote: Vote) -> None:
        block_hash, heard = self._settled.get(vote.height, (None, {}))
        is_for_block = (vote.step, vote.block_hash) == (PRECOMMIT, block_hash)
        if is_for_block and heard.get(vote.validator) is False:
            self._verifier.check(vote)
            heard[vote.validator] = True

    def late_heights(self, validator: int) -> set[int]:
        return {height for height, (_, heard) in self._settled.items() if heard.get(validator)}
