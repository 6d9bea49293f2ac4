"""Proposals and votes that go to chosen validators, at chosen moments."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Literal, NamedTuple

from msgspec.structs import replace

from consensus.chain.messages import (
    NIL,
    NO_ROUND,
    PRECOMMIT,
    PREVOTE,
    PROPOSE,
    UNSIGNED,
    Signed,
    Vote,
)
from consensus.gossip.frames import Frame, ProposalFrame, VotesFrame
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.rounds import Round, Rounds


class Manner(NamedTuple):
    """How one proposal or vote is sent."""

    audience: Collection[int]
    timeouts: int = 0  # how many of the round's three it waits for; with none, it goes when due
    lead: float = 1  # by how many delays of a link it comes before the last of them
    is_nil: bool = False  # of a vote, although there is a block to vote for
    others_get: Literal["nothing", "later", "conflict"] = "nothing"


Manners = Mapping[int, Manner]  # for each step in which the team sends anything


def on_time_to(audience: Collection[int]) -> Manners:
    return dict.fromkeys([PROPOSE, PREVOTE, PRECOMMIT], Manner(audience))


class Voter:
    def __init__(
        self,
        rounds: Rounds,
        manners: Callable[[Controlled, Round], Manners],
        claim: Callable[[Controlled, Vote], bytes],
    ) -> None:
        self._claim = claim
        self._rounds = rounds
        self._manners = manners

    def begin(self, me: Controlled, round: Round) -> None:
        """A timed vote does not wait for the engine to cast one."""
        manners = self._manners(me, round)
        for step in (PREVOTE, PRECOMMIT):
            if step in manners and manners[step].timeouts:
                vote = Vote(step, round.height, round.number, NIL, me.index)
                me.after(self._wait_ms(me, vote), partial(self._cast, me, vote))

    def take_over(self, me: Controlled, frame: Frame) -> bool:
        """True for the validator's own new proposal or vote, which then goes in its manner."""
        match frame:
            case ProposalFrame() if self._rounds.is_first_sending(me, frame.proposal):
                self._rounds.of(me, frame.proposal).block = frame.block
                me.after(self._wait_ms(me, frame.proposal), partial(self._propose, me, frame))
                return True
            case VotesFrame(votes=(vote,)) if self._rounds.is_first_sending(me, vote):
                manner = self._manner(me, vote)
                if manner and not manner.timeouts:
                    self._cast(me, vote)
                return True
        return False

    def make_up_for_silence(self, me: Controlled) -> None:
        """A precommit that comes too late to help still keeps up the validator's reputation."""
        own = replace(me.decided(me.height - 1).commit[0], validator=me.index, signature=UNSIGNED)
        claims = self._rounds.of(me, own).claims
        is_free = claims.setdefault((me.index, PRECOMMIT), own.block_hash) == own.block_hash
        if is_free and self._manner(me, own) is None:
            me.send(me.others, VotesFrame((me.sign(own),)))

    def _propose(self, me: Controlled, frame: ProposalFrame) -> None:
        rival_frame = frame
        if frame.proposal.valid_round == NO_ROUND:
            rival = me.sign(replace(frame.block, time_ms=frame.block.time_ms + 1))
            rival_frame = ProposalFrame(rival.first_proposal, rival, ())
        self._tell(me, frame.proposal, frame, rival_frame)

    def _cast(self, me: Controlled, vote: Vote) -> None:
        values = [self._claim(me, vote), NIL]
        if (manner := self._manner(me, vote)) and manner.is_nil:
            values.reverse()
        frames = [VotesFrame((me.sign(replace(vote, block_hash=each)),)) for each in values]
        self._tell(me, vote, *frames)

    def _tell(self, me: Controlled, message: Signed, frame: Frame, conflicting: Frame) -> None:
        if (manner := self._manner(me, message)) is None:
            return
        me.send(sorted(manner.audience), frame)
        left_out = [peer for peer in me.others if peer not in manner.audience]
        if manner.others_get == "conflict":
            me.send(left_out, conflicting)
        elif manner.others_get == "later":
            delay_ms = me.chance.randrange(me.timing.propose_timeout_ms)
            me.after(delay_ms, partial(me.send, left_out, frame))

    def _wait_ms(self, me: Controlled, message: Signed) -> int:
        """Until the moment that the message's manner names."""
        manner = self._manner(me, message)
        if manner is None or not manner.timeouts:
            return 0
        steps = (PROPOSE, PREVOTE, PRECOMMIT)[: manner.timeouts]
        timeouts_ms = sum(me.timing.timeout_ms(step, message.round) for step in steps)
        # Each later timeout starts once the votes of the step before have crossed a link.
        links_ms = int((len(steps) - 2 - manner.lead) * self._rounds.link_ms)
        return self._rounds.of(me, message).began_ms + timeouts_ms + links_ms - me.now_ms

    def _manner(self, me: Controlled, message: Signed) -> Manner | None:
        return self._manners(me, self._rounds.of(me, message)).get(message.step)
