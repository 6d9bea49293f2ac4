from dataclasses import dataclass

from consensus.errors import InputError
from consensus.timing import MAX_TIMING_MS
from devnet.durations import parse_ms
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Kind


@dataclass
class FalseReport(Kind):
    summary = "reports false delays, for its team's blocks and for others'"

    own: str = "0ms"
    others: str = "10s"

    def __post_init__(self) -> None:
        self._own, self._others = _claim(self.own, "own"), _claim(self.others, "others")

    def on_report(self, me: Controlled, delay_ms: int) -> Delay:
        return self._own if me.proposer(me.round) in me.team else self._others


def _claim(text: str, what: str) -> Delay:
    if text in ("honest", "none"):
        return SKIP if text == "none" else None
    try:
        return parse_ms(text, what, 0, MAX_TIMING_MS)
    except InputError:
        raise InputError(f"{what} is {text!r}; give honest, none, or a delay up to 1h") from None
