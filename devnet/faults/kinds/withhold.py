from dataclasses import dataclass

from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Every, Kind


@dataclass
class Withhold(Kind):
    summary = "votes but does not propose"

    every: Every = 1

    def on_turn(self, me: Controlled) -> Delay:
        return SKIP if me.turns % self.every == 0 else None
