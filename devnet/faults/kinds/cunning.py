from dataclasses import dataclass
from functools import cache, partial
from random import Random
from typing import Annotated

from msgspec import Meta

from devnet.faults.controlled import Controlled
from devnet.faults.kind import Names
from devnet.faults.scheming.lying import Lies
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.schemer import Schemer
from devnet.faults.scheming.tactics import Tactics
from devnet.faults.scheming.voting import Manners


@dataclass
class Cunning(Schemer):
    summary = "picks its recipients, times its messages and lies, by a plan"
    search_weight = 7

    plan: Annotated[int, Meta(ge=0, le=2**53)] = 1
    victims: Names = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._tactics_for = cache(partial(Tactics, self.plan))

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        return {"plan": chance.randrange(2**32)}

    def named_nodes(self) -> Names:
        return self.victims

    def manners(self, me: Controlled, round: Round) -> Manners:
        return self._tactics(me).manners(round.height, round.number, round.is_own_turn)

    def lies(self, me: Controlled, height: int) -> Lies:
        return self._tactics(me).lies(height)

    def seeks_credit(self, me: Controlled) -> bool:
        return self._tactics(me).seeks_credit

    def on_round(self, me: Controlled) -> None:
        super().on_round(me)
        tactics = self._tactics(me)
        chance = tactics.chance(me.height, me.round, me.index)
        if me.peers and chance.random() < tactics.hanging_up:
            me.hang_up(chance.choice(me.peers))

    def _tactics(self, me: Controlled) -> Tactics:
        victims = tuple(me.names.index(name) for name in self.victims if name in me.names)
        return self._tactics_for(me.powers, me.team, victims)
