"""From the delays that voters report, to the one on which the chain agrees."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from consensus.chain.block import Block
from consensus.chain.messages import reported_delay_ms
from consensus.chain.roster import Roster
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.power import Powers


def agreed_delay_ms(reports_ms: Mapping[int, int], powers: Powers) -> int | None:
    """The median by power, or less where it takes that for a third to have waited as long.

    So some honest voter waited at least as long. If the honest reporters hold more than a third,
    one of them also waited no longer. With too few reports to tell, there is none.
    """
    reported = sum([powers.each[validator] for validator in reports_ms])
    if reported < powers.third:
        return None
    longest_first = sorted(reports_ms, key=reports_ms.__getitem__, reverse=True)
    waited = powers.first_to_reach(max(powers.third, (reported + 1) // 2), longest_first)
    return reports_ms[waited[-1]]


class Settled(NamedTuple):
    proposer: int | None = None
    delay_ms: int | None = None
    round: int = 0  # the highest in which anyone precommitted it


class Reports:
    """Those that the chain holds for its unsettled blocks. The blocks store them, so that the
    state of each height need not.
    """

    def __init__(self, unsettled: Iterable[Block]) -> None:
        self._blocks = deque(unsettled, maxlen=SETTLEMENT_HEIGHTS)

    def add(self, committed: Block) -> None:
        self._blocks.append(committed)

    def settled_by(self, block: Block, roster: Roster) -> Settled:
        if len(self._blocks) < SETTLEMENT_HEIGHTS:
            return Settled()
        oldest, *carriers = *self._blocks, block
        votes = [
            vote for each in carriers for vote in each.precommits if vote.height == oldest.height
        ]
        reports_ms = {
            vote.validator: delay_ms
            for vote in votes
            if (delay_ms := reported_delay_ms(vote)) is not None
        }
        round = max([vote.round for vote in votes], default=0)
        powers = roster.powers_at(oldest.height)
        return Settled(oldest.proposer, agreed_delay_ms(reports_ms, powers), round)
