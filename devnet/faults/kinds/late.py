from dataclasses import dataclass
from random import Random

from consensus.timing import MAX_TIMING_MS
from devnet.durations import parse_ms
from devnet.faults.adversary import Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Every, Kind


@dataclass
class Late(Kind):
    summary = "votes on time, and proposes late"

    delay: str = "500ms"
    every: Every = 1

    def __post_init__(self) -> None:
        self._delay_ms = parse_ms(self.delay, "delay", 0, MAX_TIMING_MS)

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"delay": f"{chance.choice([20, 50, 140, 950, 1100])}ms"}

    def on_turn(self, me: Controlled) -> Delay:
        return self._delay_ms if me.turns % self.every == 0 else None
