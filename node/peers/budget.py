"""How much of something one peer may use: a burst, and then a steady rate."""

import time


class Budget:
    def __init__(self, burst: float, per_second: float) -> None:
        self._burst_seconds = burst / per_second
        self._per_second = per_second
        self._full_at = 0.0

    def spend(self, amount: float, took_seconds: float = 0) -> None:
        """The time that the spending took earns nothing back."""
        self._full_at = max(self._full_at + took_seconds, time.monotonic())
        self._full_at += amount / self._per_second

    def refill(self) -> None:
        self._full_at = 0.0

    def overdrawn_seconds(self) -> float:
        """How long until more may be spent."""
        return max(self._full_at - self._burst_seconds - time.monotonic(), 0)
