"""One round, for all nodes at once. Read it beside consensus/voting/rules.py, whose line numbers
it gives: there a rule says whether it holds now, and here at which moment it first does.
"""

from dataclasses import dataclass

from numpy import count_nonzero, maximum, minimum

from consensus.chain.messages import PRECOMMIT, PREVOTE, PROPOSE
from consensus.timing import Timing
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.tally import Tally
from devnet.virtual.fast.times import NEVER, Flags, Times, before, earliest, never, only

_MOST_PASSES = 8


@dataclass(slots=True)
class Proposal:
    """As each node finds it."""

    heard: Times  # a block that is proposed again comes with the prevotes that it needs
    is_refused: Flags | None = None  # for its lock, or for the block's time


@dataclass(slots=True)
class Spoilt:
    """The nodes whose adversaries change this round's precommit."""

    to_nil: Flags
    to_nothing: Flags


@dataclass(slots=True)
class Votes:
    """When each node casts its prevote, or its precommit."""

    any: Times
    block: Times
    nil: Times


class Round:
    """`play` leaves the moments at which each node does these."""

    prevotes: Votes
    polka: Times  # has the block, and a quorum of prevotes for it
    locked: Times
    precommits: Votes
    decided: Times
    left: Times  # for the next round

    def __init__(self, number: int, timing: Timing, links: Links, tally: Tally) -> None:
        self.number = number
        self.proposal_delays = links.draw_delays()
        self.prevote_delays = links.draw_delays()
        self.precommit_delays = links.draw_delays()
        self._timing = timing
        self._links = links
        self._tally = tally
        self._never = never(len(self.prevote_delays))

    @property
    def entered(self) -> Times:
        return self._start

    def timeout_ms(self, step: int) -> int:
        return self._timing.timeout_ms(step, self.number)

    def play(
        self, start: Times, began: Times, done: Times, proposal: Proposal, spoilt: Spoilt | None
    ) -> None:
        """Nodes begin the height at `began`, and enter the round at `start` unless others' votes
        bring them there sooner. They are `done` once an earlier round has decided.

        Four rules let later votes cut an earlier step short. So it plays without them, and then
        again with the moments at which they held, until those stay the same.
        """
        self._start, self._over = start, done
        self._given_up = self._outrun = self._never
        for _ in range(_MOST_PASSES):
            self._prevote(proposal)
            self._precommit(proposal)
            if spoilt:
                self._spoil(spoilt)
            self._decide(proposal, began)
            if self._is_plain():
                self.left = self._never
                return
            if not self._cut_short(began, done):
                return

    def _prevote(self, proposal: Proposal) -> None:
        for_block = maximum(self._start, proposal.heard)  # lines 22-33
        for_nil = self._start + self.timeout_ms(PROPOSE)  # lines 57-60
        if proposal.is_refused is not None:
            for_nil = minimum(for_nil, only(proposal.is_refused, for_block))
        self.prevotes = self._cast(for_block, minimum(for_nil, self._given_up))

    def _precommit(self, proposal: Proposal) -> None:
        quorum, prevotes, delays = self._tally.quorum, self.prevotes, self.prevote_delays
        self.polka = maximum(quorum(prevotes.block, delays), proposal.heard)
        for_block = maximum(prevotes.any, self.polka)  # lines 36-43
        if self._outrun is not self._never:
            for_block = minimum(for_block, self._outrun)
        for_nil = self._given_up
        if prevotes.nil is not self._never:
            refused = maximum(prevotes.any, quorum(prevotes.nil, delays))  # lines 44-46
            waiting = maximum(prevotes.any, quorum(prevotes.any, delays))  # lines 34-35
            timed_out = self._links.running(waiting) + self.timeout_ms(PREVOTE)  # lines 61-64
            for_nil = minimum(for_nil, minimum(refused, timed_out))
        self.precommits = self._cast(for_block, for_nil)
        self.locked, self._precommitted = self.precommits.block, self.precommits.any

    def _spoil(self, spoilt: Spoilt) -> None:
        cast = only(~spoilt.to_nothing, self._precommitted)
        is_for_block = (self.locked == cast) & ~spoilt.to_nil
        self.precommits = Votes(cast, only(is_for_block, cast), only(~is_for_block, cast))

    def _decide(self, proposal: Proposal, began: Times) -> None:
        """Lines 49-54."""
        quorum = self._tally.quorum(self.precommits.block, self.precommit_delays)
        self.decided = self._links.running(maximum(maximum(quorum, proposal.heard), began))

    def _is_plain(self) -> bool:
        """A short cut: a first round that all decide before any precommit timeout can end."""
        if self.number or count_nonzero(self.decided < self._precommitted):
            return False
        soonest_ms = earliest(self.precommits.any) + self.timeout_ms(PRECOMMIT)
        return not count_nonzero((self.decided >= soonest_ms) & (self._start < NEVER))

    def _cut_short(self, began: Times, done: Times) -> bool:
        """True if the round has to be played again."""
        tally, running, start = self._tally, self._links.running, self._start
        precommits, delays = self.precommits, self.precommit_delays
        waiting = running(maximum(start, tally.quorum(precommits.any, delays)))  # lines 47-48
        left = running(waiting + self.timeout_ms(PRECOMMIT))  # lines 65-67
        self.left = before(minimum(done, self.decided), left)
        over = minimum(done, only(left <= self._precommitted, left))

        # `_upon_precommits_for_nil`. A node's own precommit must not count as its cause.
        given_up = maximum(start, tally.third(precommits.nil, delays))
        given_up = only((given_up < self._precommitted) | (given_up == self._given_up), given_up)

        # `precommit_late`: a node that decides before it has precommitted does so at once.
        is_outrun = (self.decided < self._precommitted) | (self._outrun < NEVER)
        outrun = only(is_outrun, maximum(start, self.decided))

        if self.number:  # lines 55-56
            drawn = running(maximum(began, tally.third(self.prevotes.any, self.prevote_delays)))
            start = minimum(start, before(done, drawn))

        was = (self._start, self._given_up, self._outrun, self._over)
        self._start, self._given_up, self._outrun, self._over = now = start, given_up, outrun, over
        return any(one.tobytes() != other.tobytes() for one, other in zip(was, now, strict=True))

    def _cast(self, for_block: Times, for_nil: Times) -> Votes:
        """Whichever comes first. At a tie the timer does, as it was set before the frame left."""
        cast = self._links.running(minimum(for_block, for_nil))
        if self._over is not self._never:
            cast = before(self._over, cast)
        if for_nil is self._never or not count_nonzero(is_nil := for_nil < for_block + 1):
            return Votes(cast, cast, self._never)
        return Votes(cast, only(~is_nil, cast), only(is_nil, cast))
