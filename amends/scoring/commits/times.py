"""What headers say of time, for the policies that go by it."""

from collections.abc import Mapping
from datetime import datetime
from statistics import median_low

import msgspec

from consensus.timing import MAX_TIMING_MS, Timing

_COMMIT_TIMEOUT_MS = 1000  # CometBFT's default pause between blocks


def time_ms_of(text: object) -> int | None:
    """None for what is no time with a zone: the votes can be scored without it."""
    try:
        moment = msgspec.convert(text, datetime)
    except (msgspec.ValidationError, UnicodeError):
        return None
    return round(1000 * moment.timestamp()) if moment.tzinfo else None


def timing_of(times_ms: Mapping[int, int]) -> Timing:
    """The chain's usual block time. No answer gives its timeouts, so they are the defaults."""
    gaps_ms = [times_ms[each + 1] - times_ms[each] for each in times_ms if each + 1 in times_ms]
    return Timing(
        block_interval_ms=min(max(median_low(gaps_ms or [_COMMIT_TIMEOUT_MS]), 0), MAX_TIMING_MS),
        propose_timeout_ms=3000,
        prevote_timeout_ms=1000,
        precommit_timeout_ms=1000,
        round_increment_ms=500,
    )
