"""Stretches of time in which a node is down, and how a scenario writes them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from consensus.errors import InputError
from devnet.durations import format_ms, parse_ms

MAX_OUTAGES = 200_000


class Period(NamedTuple):
    """In ms. A trace's own may be in any unit."""

    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


def merged(periods: Iterable[Period]) -> list[Period]:
    """In order. Those that overlap or touch become one, and those of no length go."""
    apart: list[Period] = []
    for period in sorted(periods):
        if apart and period.start <= apart[-1].end:
            apart[-1] = Period(apart[-1].start, max(apart[-1].end, period.end))
        elif period.length > 0:
            apart.append(period)
    return apart


def parse_periods(text: str) -> list[Period]:
    periods = []
    for outage in filter(str.strip, text.split(",")):
        parts = re.split(r"\bfor\b", outage)
        if len(parts) != 2:
            raise InputError(
                f"down has {outage.strip()!r:.60}; write when each outage begins and how long "
                'it lasts, as in "10s for 5s, 2m for 30s"'
            )
        start_ms = parse_ms(parts[0].strip(), "an outage's start")
        length_ms = parse_ms(parts[1].strip(), "an outage's length", 1)
        periods.append(Period(start_ms, start_ms + length_ms))
    return merged(periods)


def format_periods(periods: Iterable[Period]) -> str:
    return ", ".join(f"{format_ms(each.start)} for {format_ms(each.length)}" for each in periods)


def roughly(duration_ms: int) -> str:
    """For a message, where 754321ms would be hard to take in."""
    for unit, unit_ms in (("h", 3_600_000), ("m", 60_000), ("s", 1000)):
        if duration_ms >= 2 * unit_ms:
            return f"{round(duration_ms / unit_ms, 1):g}{unit}"
    return f"{duration_ms}ms"
