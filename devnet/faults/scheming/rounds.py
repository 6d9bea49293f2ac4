"""What a team works out of the recent rounds, from what its own validators receive."""

from dataclasses import dataclass, field

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, Signed, slot
from consensus.gossip.frames import ProposalFrame
from consensus.limits import SETTLEMENT_HEIGHTS
from devnet.faults.controlled import Controlled


@dataclass
class Round:
    height: int
    number: int
    is_own_turn: bool
    began_ms: int
    due_ms: int  # when its proposal is
    block: Block | None = None
    claims: dict[tuple[int, int], bytes] = field(default_factory=dict)  # by validator and step
    sent: set[tuple[int, int, int, int]] = field(default_factory=set)

    @property
    def block_hash(self) -> bytes:
        return self.block.hash if self.block else NIL


class Rounds:
    def __init__(self) -> None:
        self.link_ms = 1  # as the time stamps of honest blocks show it
        self.timed_height = 0  # at which the first of those came
        self._rounds: dict[tuple[int, int], Round] = {}

    def at(self, me: Controlled, height: int, number: int) -> Round:
        if (height, number) not in self._rounds:
            is_own_turn = height == me.height and me.proposer(number) in me.team
            due_ms = me.now_ms + me.timing.pause_ms(me.parent_time_ms, me.now_ms)
            self._rounds[height, number] = Round(height, number, is_own_turn, me.now_ms, due_ms)
        return self._rounds[height, number]

    def of(self, me: Controlled, message: Signed) -> Round:
        return self.at(me, message.height, message.round)

    def enter(self, me: Controlled) -> Round:
        oldest = me.height - SETTLEMENT_HEIGHTS
        self._rounds = {at: each for at, each in self._rounds.items() if each.height >= oldest}
        return self.at(me, me.height, me.round)

    def hear(self, me: Controlled, peer: int, frame: ProposalFrame) -> None:
        if frame.proposal.height != me.height:
            return
        self.of(me, frame.proposal).block = block = frame.block
        if block.proposer == peer not in me.team and frame.proposal.valid_round == NO_ROUND:
            self.link_ms = min(max(me.now_ms - block.time_ms, 1), me.timing.propose_timeout_ms)
            self.timed_height = self.timed_height or me.height

    def is_first_sending(self, me: Controlled, message: Signed) -> bool:
        """Of one of its own. The engine sends it again when it repairs."""
        if message.validator != me.index:
            return False
        sent = self.of(me, message).sent
        is_first = slot(message) not in sent
        sent.add(slot(message))
        return is_first
