"""Verified evidence that no block holds yet.

There is one piece for each validator and height at most, and it expires, which bounds the pool.
"""

from collections import Counter

from consensus.chain.messages import Evidence
from consensus.chain.roster import Roster
from consensus.chain.state import ChainState, has_expired
from consensus.limits import MAX_BLOCK_EVIDENCE


class EvidencePool:
    def __init__(self) -> None:
        self._pending: dict[tuple[int, int], Evidence] = {}

    def wants(self, evidence: Evidence, state: ChainState) -> bool:
        # One height of slack, since the peer that found it may be a step ahead. That height's
        # validators are known already, since a change takes two heights to come into force.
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

    def for_block(self, height: int, roster: Roster) -> tuple[Evidence, ...]:
        """If not all fit, each offender's oldest goes first, and the most powerful offender's first
        of all. Otherwise tiny accomplices could crowd out the evidence against a large one.
        """
        ranks: dict[tuple[int, int], tuple[int, int]] = {}
        older: Counter[int] = Counter()
        for offence in sorted(each for each in self._pending if each[0] <= height):
            offence_height, validator = offence
            ranks[offence] = (older[validator], -roster.powers_at(offence_height).each[validator])
            older[validator] += 1
        chosen = sorted(ranks, key=ranks.__getitem__)[:MAX_BLOCK_EVIDENCE]
        return tuple(self._pending[offence] for offence in sorted(chosen))


def _is_open(offence: tuple[int, int], state: ChainState) -> bool:
    return offence not in state.punished and not has_expired(offence[0], state.height + 1)
