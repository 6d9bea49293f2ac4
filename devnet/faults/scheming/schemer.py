"""An adversary that says how its team votes in each round, and what it tells those behind."""

from abc import ABC, abstractmethod

from consensus.chain.messages import PROPOSE, Vote
from consensus.gossip.frames import (
    EvidenceFrame,
    FetchFrame,
    Frame,
    ProposalFrame,
    StatusFrame,
    TransactionsFrame,
)
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Kind
from devnet.faults.scheming.lying import Liar, Lies
from devnet.faults.scheming.rounds import Round, Rounds
from devnet.faults.scheming.voting import Manners, Voter


class Schemer(Kind, ABC):
    depth = Depth.SCHEME
    signs_twice = True

    def __post_init__(self) -> None:
        self.rounds = Rounds()
        self._voter = Voter(self.rounds, self.manners, self.claim)
        self._liar = Liar(self.rounds, self.lies)

    @abstractmethod
    def manners(self, me: Controlled, round: Round) -> Manners: ...

    def claim(self, me: Controlled, vote: Vote) -> bytes:
        """What it votes for in that step, whatever the engine thinks."""
        return self.rounds.of(me, vote).block_hash

    def lies(self, me: Controlled, height: int) -> Lies:
        return Lies()

    def seeks_credit(self, me: Controlled) -> bool:
        return True

    def on_round(self, me: Controlled) -> None:
        round = self.rounds.enter(me)
        self._voter.begin(me, round)
        if round.number > 0:
            return
        if proposing := self.manners(me, round).get(PROPOSE):
            self._liar.provoke(me, [each for each in me.others if each not in proposing.audience])
        if me.height > 1 and self.seeks_credit(me):
            self._voter.make_up_for_silence(me)

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> Delay:
        match frame:
            case ProposalFrame():
                self.rounds.hear(me, peer, frame)
            case StatusFrame() if peer not in me.team:
                self._liar.on_status(me, peer, frame.height)
            case FetchFrame() if peer not in me.team:
                self._liar.on_fetch(me, peer, frame.after)
                return SKIP
        return None

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        if isinstance(frame, (FetchFrame, TransactionsFrame)):
            return None
        me.send([peer for peer in peers if peer in me.team], frame)
        is_dealt_with = isinstance(frame, EvidenceFrame) or self._voter.take_over(me, frame)
        if not is_dealt_with and self._liar.lets_repair(me, frame):
            me.send([peer for peer in peers if peer not in me.team], frame)
        return SKIP
