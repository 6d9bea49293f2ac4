"""Catches a validator that signs two claims for one slot."""

from collections import defaultdict

from consensus.chain.messages import Evidence, Signed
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
        self._first: defaultdict[int, dict[tuple[int, int], Signed]] = defaultdict(dict)

    def hear(self, message: Signed, horizon: int) -> Evidence | None:
        """`horizon` is the highest round whose messages must not be forgotten."""
        slots, slot = self._first[message.validator], (message.round, message.step)
        first = slots.setdefault(slot, message)
        if first == message:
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
