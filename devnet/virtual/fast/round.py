"""One round, for all nodes at once. Read it beside consensus/voting/rules.py, whose line numbers
it gives: there a rule says whether it holds now, and here at which moment it first does.
"""

from dataclasses import dataclass
from functools import partial

import numpy
from numpy import maximum, minimum

from consensus.chain.messages import PRECOMMIT, PREVOTE, PROPOSE
from consensus.genesis import Timing
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.tally import Electorate, Tally
from devnet.virtual.fast.times import NEVER, Flags, Times, before, never, only

_MOST_PASSES = 8


@dataclass(frozen=True, slots=True)
class Proposal:
    """As each node finds it."""

    heard: Times  # a block that is proposed again comes with the prevotes that it needs
    is_refused: Flags | None  # for its lock, or for the block's time


@dataclass(frozen=True, slots=True)
class Spoilt:
    """The nodes whose adversaries change this round's precommit."""

    to_nil: Flags
    to_nothing: Flags


class Votes:
    """The prevotes, or the precommits. Each node casts the earlier of its two."""

    def __init__(self, for_block: Times, for_nil: Times, tally: "partial[Tally]") -> None:
        self.cast = minimum(for_block, for_nil)
        self.block = tally(before(for_nil, for_block))
        if self.block.power == self.block.electorate.total:
            self.nil, self.any = tally(never(len(for_nil))), self.block
            return
        self.nil = tally(only(for_nil <= for_block, for_nil))
        if self.block.power and self.nil.power:
            self.any = tally(self.cast)
        else:
            self.any = self.block if self.block.power else self.nil


class Round:
    def __init__(self, number: int, timing: Timing, links: Links, electorate: Electorate) -> None:
        self.number = number
        self.delays = [links.draw_delays() for _ in (PROPOSE, PREVOTE, PRECOMMIT)]
        self.timeouts_ms = [timing.timeout_ms(s, number) for s in (PROPOSE, PREVOTE, PRECOMMIT)]
        self._links = links
        self._electorate = electorate
        self._never = never(len(electorate.powers))

    def play(
        self, start: Times, began: Times, done: Times, proposal: Proposal, spoilt: Spoilt | None
    ) -> None:
        """Nodes begin the height at `began`, and enter the round at `start` unless others' votes
        bring them there sooner. They are `done` once an earlier round has decided.

        Three rules let later votes cut an earlier step short. So it plays without them, and then
        again with the moments at which they held, until those stay the same.
        """
        self.start, self._given_up, self._over = start, self._never, done
        for _ in range(_MOST_PASSES):
            self._prevote(proposal)
            self._precommit(proposal, spoilt)
            # Lines 49-54.
            self.decided = self._links.running(
                maximum(maximum(self.precommits.block.quorum(), proposal.heard), began)
            )
            if self._is_plain() or not self._cut_short(began, done):
                return

    def _prevote(self, proposal: Proposal) -> None:
        timed_out = self.start + self.timeouts_ms[PROPOSE]  # lines 57-60
        for_nil = minimum(timed_out, self._given_up)
        for_block = maximum(self.start, proposal.heard)  # lines 22-33
        if proposal.is_refused is not None:
            for_nil = minimum(for_nil, only(proposal.is_refused, for_block))
        self.prevotes = self._cast(PREVOTE, for_block, for_nil)

    def _precommit(self, proposal: Proposal, spoilt: Spoilt | None) -> None:
        prevotes = self.prevotes
        self.polka = maximum(prevotes.block.quorum(), proposal.heard)
        for_block = maximum(prevotes.cast, self.polka)  # lines 36-43
        for_nil = self._given_up
        if prevotes.nil.power:
            waiting = self._links.running(maximum(prevotes.cast, prevotes.any.quorum()))
            timed_out = waiting + self.timeouts_ms[PREVOTE]  # lines 34-35 and 61-64
            refused = maximum(prevotes.cast, prevotes.nil.quorum())  # lines 44-46
            for_nil = minimum(for_nil, minimum(timed_out, refused))
        self.precommits = self._cast(PRECOMMIT, for_block, for_nil)
        self.locked, self._precommitted = self.precommits.block.signed, self.precommits.cast
        if spoilt is not None:
            for_nil = only(spoilt.to_nil, self._precommitted)
            for_nil = only(~spoilt.to_nothing, minimum(for_nil, self.precommits.nil.signed))
            self.precommits = self._cast(PRECOMMIT, only(~spoilt.to_nothing, self.locked), for_nil)

    def _is_plain(self) -> bool:
        """A short cut, for a first round that decides before any precommit timeout can end."""
        precommits = self.precommits
        if self.number or precommits.block.power < self._electorate.quorum:
            return False
        soonest_ms = precommits.cast.min() + self.timeouts_ms[PRECOMMIT]
        self.left = self._never
        return not numpy.count_nonzero((self.decided >= soonest_ms) & (self.start < NEVER))

    def _cut_short(self, began: Times, done: Times) -> bool:
        """True if the round has to be played again."""
        running, precommits, start = self._links.running, self.precommits, self.start
        waiting = running(maximum(start, precommits.any.quorum()))  # lines 47-48
        left = running(waiting + self.timeouts_ms[PRECOMMIT])  # lines 65-67
        self.left = before(minimum(done, self.decided), left)
        over = minimum(done, only(left <= self._precommitted, left))
        given_up = maximum(start, precommits.nil.third())  # ours, the last rule there
        given_up = only((given_up < self._precommitted) | (given_up == self._given_up), given_up)
        if self.number:  # lines 55-56
            start = minimum(start, before(done, running(maximum(began, self.prevotes.any.third()))))
        was = (self.start, self._given_up, self._over)
        self.start, self._given_up, self._over = now = start, given_up, over
        return any(one.tobytes() != other.tobytes() for one, other in zip(was, now, strict=True))

    def _cast(self, step: int, for_block: Times, for_nil: Times) -> Votes:
        links = self._links
        if len(links.eras) > 1:  # a node that thaws goes through what happened in order
            is_for_block = for_block < for_nil
            cast = links.running(minimum(for_block, for_nil))
            for_block, for_nil = only(is_for_block, cast), only(~is_for_block, cast)
        if self._over is not self._never:
            for_block, for_nil = before(self._over, for_block), before(self._over, for_nil)
        tally = partial(Tally, delays=self.delays[step], links=links, electorate=self._electorate)
        return Votes(for_block, for_nil, tally)
