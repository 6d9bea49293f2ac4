"""Lies to a peer that is behind: in status, fetch and repair."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

from consensus.chain.messages import NIL, PREVOTE, Vote
from consensus.gossip.frames import BlocksFrame, Frame, StatusFrame, VotesFrame
from consensus.limits import SETTLEMENT_HEIGHTS
from devnet.faults.controlled import Controlled
from devnet.faults.scheming.rounds import Rounds

_FAR_HEIGHT = 10**6
_UNUSED_ROUND = 100  # so late that a vote in it contradicts none of its own

Answer = Literal["true", "none", "empty", "one", "old", "level"]


class Lies(NamedTuple):
    """What is told to a peer that has yet to commit one height. As they stand, nothing."""

    blocks: Answer = "none"  # to a fetch
    waits: bool = True  # with the answer, until the peer's repair timer is about to run out
    repair: Literal["true", "votes", "none"] = "none"  # in answer to a status
    bait: Literal["none", "status", "vote"] = "none"  # the frame by which it seems to be ahead
    bait_heights: int = 1
    bait_rounds: int = 0
    races: bool = False  # it stirs the peer up just before that timer, and brings the block after
    lead: float = 0.5  # how much "just" is, in delays of a link


class Liar:
    def __init__(self, rounds: Rounds, lies: Callable[[Controlled, int], Lies]) -> None:
        self._rounds = rounds
        self._lies = lies

    def lets_repair(self, me: Controlled, frame: Frame) -> bool:
        repair = self._lies(me, me.height).repair
        return repair == "true" or (repair == "votes" and isinstance(frame, VotesFrame))

    def on_status(self, me: Controlled, peer: int, their_height: int) -> None:
        if not self._lies(me, their_height + 1).waits:
            self._bait(me, [peer], their_height)

    def on_fetch(self, me: Controlled, peer: int, after: int) -> None:
        lies = self._lies(me, after + 1)
        early_ms = int(lies.lead * self._rounds.link_ms)
        wait_ms = self._until_repair_ms(me, after + 1, early_ms) if lies.waits else 0
        if lies.blocks != "none":
            me.after(wait_ms, partial(me.send, [peer], _blocks(me, lies.blocks, after)))
        # A moment later, so that it comes after the answer on a link that reorders, too.
        me.after(wait_ms + early_ms // 2, partial(self._bait, me, [peer], after))

    def provoke(self, me: Controlled, peers: Sequence[int]) -> None:
        """Seem to be ahead just as the peers' repair timers first run out."""
        height = me.height
        lies = self._lies(me, height)
        early_ms = int(lies.lead * self._rounds.link_ms)
        wait_ms = self._until_repair_ms(me, height, early_ms)

        def send(delay_ms: int, answer: Answer | None) -> None:
            def if_still_news() -> None:
                if me.height == height + 1:
                    claim = StatusFrame(height, 0, (), ())
                    me.send(peers, _blocks(me, answer, height - 1) if answer else claim)

            me.after(wait_ms + delay_ms, if_still_news)

        if lies.races:
            send(0, None)
            send(early_ms // 2, "old")
            send(early_ms * 3 // 2 + 1, "true")
        else:
            me.after(wait_ms, partial(self._bait, me, peers, height - 1))

    def _until_repair_ms(self, me: Controlled, height: int, early_ms: int) -> int:
        """Until a frame must leave, to be that early for the repair timer of a peer's height."""
        period_ms, due_ms = me.timing.repair_period_ms, self._rounds.at(me, height, 0).due_ms
        first_ms = due_ms + period_ms - self._rounds.link_ms - early_ms - me.now_ms
        return max(first_ms, first_ms % period_ms)

    def _bait(self, me: Controlled, peers: Sequence[int], their_height: int) -> None:
        lies = self._lies(me, their_height + 1)
        height = their_height + lies.bait_heights
        if lies.bait == "status":
            me.send(peers, StatusFrame(height, lies.bait_rounds, (), ()))
        elif lies.bait == "vote":
            vote = Vote(PREVOTE, height + 1, _UNUSED_ROUND + lies.bait_rounds, NIL, me.index)
            me.send(peers, VotesFrame((me.sign(vote),)))


def _blocks(me: Controlled, answer: Answer, after: int) -> BlocksFrame:
    """For a peer that has the blocks up to that height."""
    own = me.height - 1
    wanted, old = range(after + 1, own + 1), range(1, min(after, own) + 1)[-1:]
    heights, stated = {
        "true": (wanted[:SETTLEMENT_HEIGHTS], own),
        "one": (wanted[:1], _FAR_HEIGHT),
        "empty": (wanted[:0], own),
        "old": (old, max(own, after + 1)),
        "level": (old, after),  # it says that there are no more
    }[answer]
    return BlocksFrame(stated, tuple(map(me.decided, heights)))
