from dataclasses import dataclass

from consensus.chain.messages import PRECOMMIT, PREVOTE, PROPOSE
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.attack import Attack, last_that_hold, smallest_first
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.voting import Manner, Manners, on_time_to


@dataclass
class NilTiming(Attack):
    """The victims are the smallest that a quorum can do without. The others get the block, and
    then the team's prevotes, at the last moment, so the victims have timed out when it is decided.
    """

    summary = "times its block so that others precommit nil in the deciding round"

    def plan(self, me: Controlled, round: Round) -> Manners:
        if not round.is_own_turn:
            return on_time_to(me.others)
        needed = last_that_hold(me.quorum - me.power_of(me.team), smallest_first(me), me)
        return {
            PROPOSE: Manner(needed, timeouts=1),
            PREVOTE: Manner(needed, timeouts=2, lead=0.5),
            PRECOMMIT: Manner(me.others, timeouts=2, lead=-3),
        }
