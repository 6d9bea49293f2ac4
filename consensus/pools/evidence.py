"""Verified evidence that no block holds yet.

There is one piece for each validator and height at most, and it expires, which bounds the pool.
"""

from consensus.chain.messages import Evidence
from consensus.chain.state import ChainState, has_expired
from consensus.limits import MAX_BLOCK_EVIDENCE


class EvidencePool:
    def __init__(self) -> None:
        self._pending: dict[tuple[int, int], Evidence] = {}

    def wants(self, evidence: Evidence, state: ChainState) -> bool:
        # One height of slack, since the peer that found it may be a step ahead.
        return (
            evidence.offence not in self._pending
            and evidence.first.height <= state.height + 2
            and _is_open(evidence.offence, state)
        )

    def add(self, evidence: Evidence) -> None:
        self._pending[evidence.offence] = evidence

    def prune(self, state: ChainState) -> None:
        for offence in [each for each in self._pending if not _is_open(each, state)]:
            del self._pending[offence]

    def for_block(self, height: int) -> tuple[Evidence, ...]:
        due = sorted(offence for offence in self._pending if offence[0] <= height)
        return tuple(self._pending[offence] for offence in due[:MAX_BLOCK_EVIDENCE])


def _is_open(offence: tuple[int, int], state: ChainState) -> bool:
    return offence not in state.punished and not has_expired(offence[0], state.height + 1)
