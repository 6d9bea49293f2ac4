"""A random adversary whose frames are all well formed. It picks its recipients, times its messages
around timeouts, and lies in status, fetch and repair.
"""

from collections.abc import Iterable, Sequence
from functools import cache, partial

from msgspec.structs import replace

from consensus.chain.messages import NIL, NO_ROUND, PRECOMMIT, PREVOTE, PROPOSE, Signed, Vote, slot
from consensus.gossip.frames import (
    BlocksFrame,
    EvidenceFrame,
    FetchFrame,
    Frame,
    ProposalFrame,
    StatusFrame,
    VotesFrame,
)
from consensus.limits import SETTLEMENT_HEIGHTS
from devnet.faults.adversary import Adversary, Controlled
from devnet.faults.tactics import Manner, Tactics

_FAR_HEIGHT = 10**6


class _Round:
    """What the team knows of one round, and what it does there."""

    def __init__(self, began_ms: int, pause_ms: int, manners: dict[int, Manner]) -> None:
        self.began_ms = began_ms
        self.due_ms = began_ms + pause_ms  # when its proposal is
        self.manners = manners
        self.block_hash = NIL
        self.sent: set[tuple[int, int, int, int]] = set()


class Cunning(Adversary):
    def __init__(self, plan: int, victims: Sequence[int]) -> None:
        super().__init__()
        self._tactics_for = cache(partial(Tactics, plan, victims=victims))
        self._rounds: dict[tuple[int, int], _Round] = {}
        self._link_ms = 1  # as the time stamps of honest blocks show it

    def on_round(self, me: Controlled) -> None:
        height, round = me.height, me.round
        self._rounds = {
            at: each for at, each in self._rounds.items() if at[0] >= height - SETTLEMENT_HEIGHTS
        }
        manners = self._round(me, height, round).manners
        for step in (PREVOTE, PRECOMMIT):
            if step in manners and manners[step].timeouts:
                vote = Vote(step, height, round, NIL, me.index)
                me.after(self._wait_ms(me, vote), partial(self._cast, me, vote))
        tactics = self._tactics(me)
        if round == 0 and PROPOSE in manners:
            audience = manners[PROPOSE].audience
            self._provoke(me, height, [each for each in self._honest(me) if each not in audience])
        if round == 0 and height > 1 and tactics.seeks_credit:
            self._make_up_for_silence(me, me.decided(height - 1).commit[0])
        chance = tactics.chance(height, round, me.index)
        if me.peers and chance.random() < tactics.hanging_up:
            me.hang_up(chance.choice(me.peers))

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> bool:
        if peer in self.team:
            return True
        if isinstance(frame, ProposalFrame) and frame.proposal.height == me.height:
            self._round(me, me.height, frame.proposal.round).block_hash = frame.proposal.block_hash
            if frame.block.proposer == peer and frame.proposal.valid_round == NO_ROUND:
                self._link_ms = min(max(me.now_ms - frame.block.time_ms, 1), self._longest_ms(me))
        elif isinstance(frame, StatusFrame) and not self._tactics(me).lies(frame.height + 1).waits:
            self._bait(me, [peer], frame.height)
        elif isinstance(frame, FetchFrame):
            self._answer(me, peer, frame.after)
            return False
        return True

    def on_send(self, me: Controlled, peers: Iterable[int], frame: Frame) -> None:
        me.send([peer for peer in peers if peer in self.team], frame)
        honest = [peer for peer in peers if peer not in self.team]
        match frame:
            case ProposalFrame() if self._is_first_sending(me, frame.proposal):
                self._round(me, me.height, frame.proposal.round).block_hash = frame.block.hash
                me.after(self._wait_ms(me, frame.proposal), partial(self._propose, me, frame))
            case VotesFrame(votes=(vote,)) if self._is_first_sending(me, vote):
                manner = self._manner(me, vote)
                if manner and not manner.timeouts:
                    self._cast(me, vote)
            case ProposalFrame() | VotesFrame() | BlocksFrame() | StatusFrame():
                repair = self._tactics(me).lies(me.height).repair
                if repair == "true" or (repair == "votes" and isinstance(frame, VotesFrame)):
                    me.send(honest, frame)
            case EvidenceFrame():
                pass
            case _:
                me.send(honest, frame)

    def _propose(self, me: Controlled, frame: ProposalFrame) -> None:
        rival = replace(frame.block, time_ms=frame.block.time_ms + 1)
        if frame.proposal.valid_round != NO_ROUND:
            self._tell(me, frame.proposal, frame, frame)
            return
        proposal = me.sign(rival.first_proposal)
        self._tell(me, proposal, frame, ProposalFrame(proposal, rival.signed_with(proposal), ()))

    def _cast(self, me: Controlled, vote: Vote) -> None:
        values = [self._round(me, vote.height, vote.round).block_hash, NIL]
        if (manner := self._manner(me, vote)) and manner.is_nil:
            values.reverse()
        frames = [VotesFrame((me.sign(replace(vote, block_hash=each)),)) for each in values]
        self._tell(me, vote, *frames)

    def _make_up_for_silence(self, me: Controlled, deciding: Vote) -> None:
        """A precommit that comes too late to help still keeps up the validator's reputation."""
        if self._manner(me, deciding) is None:
            me.send(self._honest(me), VotesFrame((me.sign(deciding),)))

    def _tell(self, me: Controlled, message: Signed, frame: Frame, conflicting: Frame) -> None:
        if (manner := self._manner(me, message)) is None:
            return
        me.send(sorted(manner.audience), frame)
        others = [peer for peer in self._honest(me) if peer not in manner.audience]
        if manner.others_get == "conflict":
            me.send(others, conflicting)
        elif manner.others_get == "later":
            me.after(self._some_delay_ms(me), partial(me.send, others, frame))

    def _answer(self, me: Controlled, peer: int, after: int) -> None:
        lies = self._tactics(me).lies(after + 1)
        early_ms = int(lies.lead * self._link_ms)
        wait_ms = self._until_repair_ms(me, after + 1, early_ms) if lies.waits else 0
        if lies.blocks != "none":
            me.after(wait_ms, partial(me.send, [peer], _blocks(me, lies.blocks, after)))
        # A moment later, so that it comes after the answer on a link that reorders, too.
        me.after(wait_ms + early_ms // 2, partial(self._bait, me, [peer], after))

    def _provoke(self, me: Controlled, height: int, peers: list[int]) -> None:
        """Seem to be ahead just as the peers' repair timers first run out."""
        lies = self._tactics(me).lies(height)
        early_ms = int(lies.lead * self._link_ms)
        wait_ms = self._until_repair_ms(me, height, early_ms)

        def send(delay_ms: int, blocks: str | None) -> None:
            def if_still_news() -> None:
                if me.state.height == height:
                    claim = StatusFrame(height, 0, (), ())
                    me.send(peers, _blocks(me, blocks, height - 1) if blocks else claim)

            me.after(wait_ms + delay_ms, if_still_news)

        if lies.races:
            send(0, None)
            send(early_ms // 2, "old")
            send(early_ms * 3 // 2 + 1, "true")
        else:
            me.after(wait_ms, partial(self._bait, me, peers, height - 1))

    def _until_repair_ms(self, me: Controlled, height: int, early_ms: int) -> int:
        """Until a frame must leave, to be that early for the repair timer of a peer's height."""
        period_ms = me.genesis.timing.repair_period_ms
        first_ms = self._round(me, height, 0).due_ms + period_ms - self._link_ms - early_ms
        return max(first_ms - me.now_ms, (first_ms - me.now_ms) % period_ms)

    def _bait(self, me: Controlled, peers: list[int], their_height: int) -> None:
        lies = self._tactics(me).lies(their_height + 1)
        height = their_height + lies.bait_heights
        if lies.bait == "status":
            me.send(peers, StatusFrame(height, lies.bait_rounds, (), ()))
        elif lies.bait == "vote":  # in a round so late that it contradicts no vote of its own
            vote = Vote(PREVOTE, height + 1, 100 + lies.bait_rounds, NIL, me.index)
            me.send(peers, VotesFrame((me.sign(vote),)))

    def _wait_ms(self, me: Controlled, message: Signed) -> int:
        """Until the moment that the message's manner names."""
        manner, timing = self._manner(me, message), me.genesis.timing
        if manner is None or not manner.timeouts:
            return 0
        steps = (PROPOSE, PREVOTE, PRECOMMIT)[: manner.timeouts]
        timeouts_ms = sum(timing.timeout_ms(step, message.round) for step in steps)
        # Each later timeout starts once the votes of the step before have crossed a link.
        links_ms = int((len(steps) - 2 - manner.lead) * self._link_ms)
        began_ms = self._round(me, message.height, message.round).began_ms
        return began_ms + timeouts_ms + links_ms - me.now_ms

    def _some_delay_ms(self, me: Controlled) -> int:
        return self._tactics(me).chance(me.now_ms).randrange(self._longest_ms(me))

    def _longest_ms(self, me: Controlled) -> int:
        return me.genesis.timing.propose_timeout_ms

    def _is_first_sending(self, me: Controlled, message: Signed) -> bool:
        if message.validator != me.index:
            return False
        sent = self._round(me, message.height, message.round).sent
        is_first = slot(message) not in sent
        sent.add(slot(message))
        return is_first

    def _manner(self, me: Controlled, message: Signed) -> Manner | None:
        return self._round(me, message.height, message.round).manners.get(message.step)

    def _round(self, me: Controlled, height: int, round: int) -> _Round:
        if (height, round) not in self._rounds:
            is_own_turn = height == me.height and me.state.proposer(round) in self.team
            manners = self._tactics(me).manners(height, round, is_own_turn)
            pause_ms = me.genesis.timing.pause_ms(me.state.time_ms, me.now_ms)
            self._rounds[height, round] = _Round(me.now_ms, pause_ms, manners)
        return self._rounds[height, round]

    def _honest(self, me: Controlled) -> list[int]:
        return [each for each in range(len(me.genesis.names)) if each not in self.team]

    def _tactics(self, me: Controlled) -> Tactics:
        return self._tactics_for(tuple(self._honest(me)), len(self.team))


def _blocks(me: Controlled, kind: str, after: int) -> BlocksFrame:
    """An answer to a peer that has the blocks up to that height."""
    own = me.state.height
    wanted, old = range(after + 1, own + 1), range(1, min(after, own) + 1)[-1:]
    heights, stated = {
        "true": (wanted[:SETTLEMENT_HEIGHTS], own),
        "one": (wanted[:1], _FAR_HEIGHT),
        "empty": (wanted[:0], own),
        "old": (old, max(own, after + 1)),
        "level": (old, after),  # it says that there are no more
    }[kind]
    return BlocksFrame(stated, tuple(map(me.decided, heights)))
