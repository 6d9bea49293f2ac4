"""Catches a validator that signs two claims for one slot."""

from collections import defaultdict
from collections.abc import Iterable

from consensus.chain.messages import Evidence, Signed, Vote
from consensus.chain.verifier import Verifier
from consensus.errors import Rejected

_STEPS = 3
_SPARE_SLOTS = 12  # of each validator, for rounds that no honest one has reached


class Witness:
    """Hears every message of one height, also those that can no longer change a decision.

    It verifies nothing until two differ, so honest validators cost it no signature.
    """

    def __init__(self, verifier: Verifier) -> None:
        self._verifier = verifier
        # By validator and slot. A slot is one number, in order of time, which spares a tuple.
        self._first: defaultdict[int, dict[int, Signed]] = defaultdict(dict)

    def unheard(self, votes: Iterable[Vote]) -> list[Vote]:
        """Those that `hear` does not hold already. Of a block's votes, that is seldom any."""
        first = self._first
        return [
            vote
            for vote in votes
            if first[vote.validator].get(_STEPS * vote.round + vote.step) != vote
        ]

    def hear(self, message: Signed, horizon: int) -> Evidence | None:
        """`horizon` is the highest round whose messages must not be forgotten."""
        slots, slot = self._first[message.validator], _STEPS * message.round + message.step
        first = slots.setdefault(slot, message)
        if first is message or first == message:
            if len(slots) > _STEPS * (horizon + 1) + _SPARE_SLOTS:
                del slots[max(slots)]
            return None
        self._verifier.check(message)
        try:
            self._verifier.check(first)
        except Rejected:  # a forgery, perhaps sent to hide the real one
            slots[slot] = message
            return None
        return Evidence.of(first, message) if first.claim != message.claim else None
