"""What the `cunning` fault does in each round, drawn from its plan.

No attack is written down here. Each choice is drawn apart from the others, so attacks arise as
combinations, also those that nobody has thought of.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from random import Random
from typing import Literal

from consensus.chain.messages import PRECOMMIT, PREVOTE, PROPOSE
from devnet.faults.scheming.lying import Lies
from devnet.faults.scheming.voting import Manner, Manners


class Tactics:
    def __init__(
        self, plan: int, powers: Sequence[int], team: Collection[int], victims: Sequence[int]
    ) -> None:
        self._plan = plan
        self._powers = powers
        self._team = team
        self._honest = [each for each in range(len(powers)) if each not in team]
        self._victims = victims
        # Habits that last make for the long runs of one behaviour that some attacks need.
        habits = self.chance("habits")
        self._timing = habits.choice([0, 0, 0.5, 1])
        self._silence = habits.choice([0.3, 0.9, 1, 1])
        self._conflict = habits.choice([0, 0, 0, 0.4])
        self._variety = habits.choice([0, 0.03, 0.2])
        self._repeats_lies = habits.random() < 0.8
        self.seeks_credit = habits.random() < 0.8
        self.hanging_up = habits.choice([0, 0, 0, 0.3])
        self.manners = lru_cache(8)(self._manners)
        self.lies = lru_cache(8)(self._lies)

    def chance(self, *occasion: object) -> Random:
        """It depends on the occasion alone, so no draw shifts another."""
        return Random(f"cunning {self._plan} {occasion}")

    def _manners(self, height: int, round: int, is_own_turn: bool) -> Manners:
        chance = self.chance(height, round)
        if not is_own_turn and chance.random() < self._silence:
            return {}
        is_timed = chance.random() < self._timing
        left_out = self._victims or self._as_strong_as_the_team(chance)
        audience = frozenset(self._honest).difference(left_out)
        manners = {}
        for step in (PROPOSE, PREVOTE, PRECOMMIT):
            if chance.random() < (0.8 if is_timed and step != PROPOSE else self._variety):
                audience = self._some(chance)
            others_get: Literal["later", "nothing"] = (
                "later" if chance.random() < self._variety else "nothing"
            )
            manners[step] = Manner(
                audience=audience,
                is_nil=chance.random() < self._variety,
                timeouts=chance.choice([step + 1] * 28 + [0, 1, 2, 3]) if is_timed else 0,
                lead=chance.uniform(-0.2, 2),
                others_get="conflict" if chance.random() < self._conflict else others_get,
            )
        return manners

    def _lies(self, height: int) -> Lies:
        this_time = self.chance(height)
        chance = self.chance("lies") if self._repeats_lies else this_time
        return Lies(
            blocks=chance.choice(("true", "none", "empty", "one", "old") + ("level",) * 4),
            waits=chance.random() < 0.8,
            repair=chance.choice(("true", "votes") + ("none",) * 6),
            bait=chance.choice(("none", "status", "status") + ("vote",) * 5),
            bait_heights=chance.choice([0, 1000] + [1] * 6),
            bait_rounds=chance.choice([0, 1, 5]),
            races=this_time.random() < 0.5,
            lead=chance.uniform(0.4, 1),
        )

    def _as_strong_as_the_team(self, chance: Random) -> list[int]:
        """Leaving these out is what makes the team's own votes decide whether there is a quorum."""
        chosen, room = [], sum(self._powers[each] for each in self._team)
        for each in chance.sample(self._honest, len(self._honest)):
            if self._powers[each] <= room:
                chosen.append(each)
                room -= self._powers[each]
        return chosen

    def _some(self, chance: Random) -> frozenset[int]:
        everyone, faulty = self._honest, len(self._team)
        size = chance.choice([1, 1, 1, 1, 1, faulty, faulty + 1, len(everyone)])
        return frozenset(chance.sample(everyone, min(size, len(everyone))))
