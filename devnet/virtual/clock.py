"""Virtual time, as both engines keep it."""

from consensus.timing import Timing

START_MS = 1_700_000_000_000
WIRE_MS = 1  # on top of the scenario's delay, so that time passes even when it has none
_LEAST_PATIENCE_MS = 600_000


class Stalled(Exception):
    """Liveness is broken."""


def patience_ms(timing: Timing) -> int:
    """So long with no block, and no fault left to end, is a stall."""
    return _LEAST_PATIENCE_MS + timing.block_interval_ms + 20 * timing.propose_timeout_ms
