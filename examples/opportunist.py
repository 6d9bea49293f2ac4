"""A custom adversary: it wastes its turn when its reputation is high, and otherwise dawdles."""

from amends import ONE, SKIP, Adversary, Controlled, Delay


class Opportunist(Adversary):
    def __init__(self, rest: int = 40, delay_ms: int = 600) -> None:
        self.rest, self.delay_ms = rest, delay_ms
        self.last_skips: dict[int, int] = {}  # the height of each validator's

    def on_turn(self, me: Controlled) -> Delay:
        has_rested = me.height - self.last_skips.get(me.index, 0) >= self.rest
        if has_rested and me.standings[me.index].weight > 0.9 * ONE:
            self.last_skips[me.index] = me.height
            return SKIP
        return self.delay_ms
