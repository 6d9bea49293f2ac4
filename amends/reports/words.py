"""Figures and lists as people read them."""

from collections.abc import Sequence

NO_FIGURE = "–"

_MOST_LISTED = 4


def counted(count: float, noun: str) -> str:
    return (
        f"{count:,g} {noun}{'' if count == 1 else 's'}" if count < 10**6 else f"{count:,} {noun}s"
    )


def milliseconds(duration_ms: float | None) -> str:
    return NO_FIGURE if duration_ms is None else f"{duration_ms:,.0f} ms"


def duration(duration_ms: float) -> str:
    if abs(duration_ms) < 1000:
        return milliseconds(duration_ms)
    return f"{duration_ms / 1000:,.{int(abs(duration_ms) < 1_000_000)}f} s"


def share(part: float, whole: float) -> str:
    """Only nothing is 0%."""
    if not part or not whole:
        return "0%"
    return f"{part / whole:.1%}" if part / whole >= 0.0005 else "<0.1%"


def listed(words: Sequence[str], most: int = _MOST_LISTED) -> str:
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def change_in_words(name: str, power: int, former_power: int, height: int) -> str:
    if not power:
        return f"{name} left at height {height}"
    if not former_power:
        return f"{name} joined at height {height}, with power {power:,}"
    return f"{name} went from power {former_power:,} to {power:,} at height {height}"


def engine_in_words(engine: str) -> str:
    return {"full": "the full simulator", "fast": "the fast engine"}.get(engine, "real processes")
