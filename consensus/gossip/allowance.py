"""A limit on how often one peer can make this node work for it."""

from collections import Counter

from consensus.limits import BYTES_PER_ANSWER, MAX_ANSWERS_PER_PEER_SECOND


class Allowance:
    def __init__(self) -> None:
        self._second = 0
        self._used: Counter[int] = Counter()

    def grant(self, peer: int, now_ms: int) -> bool:
        if now_ms // 1000 != self._second:
            self._second = now_ms // 1000
            self._used.clear()
        self._used[peer] += 1
        return self._used[peer] <= MAX_ANSWERS_PER_PEER_SECOND

    def charge(self, peer: int, size_bytes: int) -> None:
        """A large answer counts as several."""
        self._used[peer] += size_bytes // BYTES_PER_ANSWER
