"""A custom policy: three failures in a row and you are out, until five successes in a row."""

from collections.abc import Sequence
from typing import Any, ClassVar

from amends import ONE, BlockFacts, Draws, Settings, Standing, candidates_first


class ThreeStrikes:
    RANGES: ClassVar = {"options.strikes": "1..10", "options.successes": "1..100:log"}

    def __init__(self, validators: int, settings: Settings) -> None:
        self.limit = int(settings.options.get("strikes", 3))
        self.needed = int(settings.options.get("successes", 5))
        self.streaks = [0] * validators  # successes in a row, or minus the failures
        self.out = [False] * validators

    def change_powers(self, powers: Sequence[int]) -> None:
        newcomers = len(powers) - len(self.out)
        self.streaks += [0] * newcomers
        self.out += [False] * newcomers

    def observe(self, block: BlockFacts) -> None:
        for index, outcome in enumerate(block.settled):
            if outcome is None:  # it had no power then
                continue
            streak = self.streaks[index]
            streak = max(streak, 0) + 1 if outcome.success else min(streak, 0) - 1
            self.streaks[index] = streak
            self.out[index] = streak < self.needed if self.out[index] else streak <= -self.limit

    def standings(self) -> list[Standing]:
        trusted, excluded = Standing(ONE, True, "trusted"), Standing(0, False, "excluded")
        return [excluded if out else trusted for out in self.out]

    def order(self, height: int, draws: Draws) -> list[int]:
        return candidates_first(self.standings(), draws)

    def save(self) -> object:
        return [self.streaks, self.out]

    def restore(self, saved: Any) -> None:
        self.streaks, self.out = saved
