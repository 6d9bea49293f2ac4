"""Durations as users write them: 250ms, 10s, 2m, 1h."""

import re

from consensus.errors import InputError

_UNIT_MS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000}
_DURATION = re.compile(r"([+-]?\d{1,12}(?:\.\d{1,9})?) ?(ms|s|m|h)")
_YEAR_MS = 365 * 24 * _UNIT_MS["h"]


def parse_ms(text: str, what: str, least_ms: int = 0, most_ms: int = _YEAR_MS) -> int:
    spelt = text.strip().lower()
    found = _DURATION.fullmatch("0s" if spelt == "0" else spelt)
    if found is None:
        raise InputError(f"{what} is {text!r}; write a duration such as 250ms, 10s or 2m")
    duration_ms = round(float(found[1]) * _UNIT_MS[found[2]])
    if not least_ms <= duration_ms <= most_ms:
        raise InputError(
            f"{what} is {text!r}; give from {format_ms(least_ms)} to {format_ms(most_ms)}"
        )
    return duration_ms


def format_ms(duration_ms: int) -> str:
    for unit in ("h", "m", "s"):
        if duration_ms and duration_ms % _UNIT_MS[unit] == 0:
            return f"{duration_ms // _UNIT_MS[unit]}{unit}"
    return f"{duration_ms}ms"
