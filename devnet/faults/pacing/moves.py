"""What a proposer can make of one turn, as a scenario spells it: `skip`, `300ms`, `last@+9s`."""

from typing import NamedTuple

from consensus.errors import InputError
from consensus.limits import MAX_CLOCK_LEAD_MS
from consensus.timing import MAX_TIMING_MS
from devnet.durations import format_ms, parse_ms

LAST = MAX_TIMING_MS  # a delay is cut to what the timeout allows, so this is the last moment


class Move(NamedTuple):
    delay_ms: int | None = 0  # None skips the turn
    lead_ms: int | None = 0  # of the block's time over the clock; None dates it when it was due

    def __str__(self) -> str:
        if self.delay_ms is None:
            return "skip"
        delay = "last" if self.delay_ms == LAST else format_ms(self.delay_ms)
        if self.lead_ms is None:
            return f"{delay}@due"
        sign = "+" if self.lead_ms > 0 else "-"
        return f"{delay}@{sign}{format_ms(abs(self.lead_ms))}" if self.lead_ms else delay

    @property
    def postdates(self) -> bool:
        return (self.lead_ms or 0) > 0

    def time_ms(self, now_ms: int) -> int:
        """Of a block that is made now, after the delay."""
        return now_ms + (-(self.delay_ms or 0) if self.lead_ms is None else self.lead_ms)


SKIPPING, HONEST = Move(None), Move()


def parse_move(text: str, what: str) -> Move:
    if text == "skip":
        return SKIPPING
    delay, has_date, date = text.partition("@")
    try:
        delay_ms = LAST if delay == "last" else parse_ms(delay, what, 0, LAST)
        if date == "due":
            return Move(delay_ms, None)
        return Move(delay_ms, parse_ms(date, what, -LAST, MAX_CLOCK_LEAD_MS) if has_date else 0)
    except InputError:
        raise InputError(
            f"{what} has the move {text!r}; write skip, or a delay (300ms, or last) that may end "
            "in a date (@due, or from @-1h to @+10s)"
        ) from None
