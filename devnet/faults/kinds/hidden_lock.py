from dataclasses import dataclass

from consensus.chain.messages import PREVOTE, PROPOSE
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.attack import Attack, last_that_hold
from devnet.faults.scheming.rounds import Round
from devnet.faults.scheming.voting import Manner, Manners, on_time_to


@dataclass
class HiddenLock(Attack):
    """The block reaches so few, so late, that only the team's prevotes make a quorum, and those
    reach one node. It then refuses the next proposers' blocks, and the team does not help them.
    """

    summary = "lets one node alone lock on its block, and falls silent"

    def plan(self, me: Controlled, round: Round) -> Manners:
        if not self.rounds.at(me, round.height, 0).is_own_turn:
            return on_time_to(me.others)
        if round.number > 0:
            return {}
        # Those whose turns come last, since any of them may propose the block again.
        proposers = dict.fromkeys(map(me.proposer, range(2 * len(me.names))))
        by_turn = [each for each in proposers if each not in me.team]
        holders = last_that_hold(me.quorum - me.power_of(me.team), by_turn, me)
        return {PROPOSE: Manner(holders, timeouts=1), PREVOTE: Manner(holders[-1:], timeouts=2)}
