"""One height: its rounds, and the locks that outlive them, until the nodes have decided."""

from dataclasses import dataclass

from numpy import maximum, minimum

from consensus.chain.messages import NO_ROUND, PROPOSE
from devnet.faults.handler import dated
from devnet.virtual.clock import WIRE_MS
from devnet.virtual.fast.chain import Block, Decision
from devnet.virtual.fast.duties import Turn, doubters, spoil_precommits, take_turn
from devnet.virtual.fast.reports import reports_ms
from devnet.virtual.fast.round import Proposal, Round, Spoilt
from devnet.virtual.fast.times import NEVER, Flags, Times, earliest, never, only
from devnet.virtual.fast.world import World


@dataclass(slots=True)
class _Played:
    round: Round
    start: Times
    spoilt: Spoilt | None = None
    has_asked_voters: bool = False
    has_asked_proposer: bool = False
    turn: Turn | None = None
    block: Block | None = None


class Height:
    def __init__(self, world: World) -> None:
        self._world = world
        self._height = world.chain.height + 1
        self._never = self._done = never(len(world.began))  # when the earlier rounds decide
        self._earlier: list[_Played] = []  # those in which somebody may have locked
        self._current = self._enter(0, world.began)

    def decide(self) -> Decision:
        """Raises `Stalled` if nobody ever does.

        Whether a timed fault falls in this height depends on when the height ends. So a round is
        played as if nothing changed, and again for each change that comes before its end.
        """
        world = self._world
        troubles = world.troubles
        while True:
            first_ms = self._play()
            left = self._current.round.left
            moved_on_ms = NEVER if left is self._never else world.tally.quorum_ms(left)
            if troubles.next_change_ms <= min(first_ms, moved_on_ms):
                self._meet_change()
            # Even after a commit: its node may be mute, or have counted a vote that is slow.
            elif moved_on_ms < first_ms + troubles.patience_ms:
                self._move_on()
            else:
                return self._conclude(first_ms)

    def _enter(self, number: int, start: Times) -> _Played:
        world = self._world
        return _Played(Round(number, world.chain.timing, world.links, world.tally), start)

    def _move_on(self) -> None:
        round = self._current.round
        self._done = minimum(self._done, round.decided)
        if earliest(round.polka) < NEVER:
            self._earlier.append(self._current)
        self._current = self._enter(round.number + 1, round.left)

    def _play(self) -> float:
        """Play the current round by what is known so far. Returns the first commit's moment."""
        world, current = self._world, self._current
        start = world.links.running(current.start)
        proposal = self._proposal(start)
        if not current.has_asked_voters:
            current.has_asked_voters = True
            powers, number = world.chain.roster.powers, current.round.number
            current.spoilt = spoil_precommits(world.troubles, powers, self._height, number)
        current.round.play(start, world.began, self._done, proposal, current.spoilt)
        return world.first_ms(minimum(self._done, current.round.decided))

    def _proposal(self, start: Times) -> Proposal:
        world, current = self._world, self._current
        round, troubles = current.round, world.troubles
        proposer = world.chain.proposer(round.number)
        if not current.has_asked_proposer:
            due_ms = self._due_ms(proposer, start)
            if due_ms < troubles.next_change_ms:
                current.has_asked_proposer = True
                limit_ms = start[proposer] + round.timeout_ms(PROPOSE)
                current.turn = take_turn(troubles, proposer, round.number, due_ms, limit_ms)
        turn = current.turn
        if not turn or (sent_ms := world.links.resumed_ms(proposer, turn.ready_ms)) == NEVER:
            return Proposal(self._never)
        heard = world.links.arrivals_from(proposer, sent_ms, round.proposal_delays)
        # Lines 15-19: the valid value is the latest block that it has seen a quorum prevote.
        for earlier in reversed(self._earlier):
            if earlier.round.polka[proposer] <= sent_ms:
                current.block = earlier.block
                return Proposal(heard, self._locked_after(earlier.round.number))
        if turn.time_ms is None or turn.sent_ms != sent_ms:
            turn.sent_ms, turn.time_ms = (
                sent_ms,
                self._date(proposer, int(sent_ms) + turn.offset_ms),
            )
        time_ms = turn.time_ms
        current.block = Block(
            proposer, round.number, sent_ms, time_ms, turn.is_empty, turn.censored
        )
        is_refused = self._locked_after(NO_ROUND)
        if (troubles.clocked or time_ms > sent_ms) and time_ms > world.chain.time_ms + 1:
            is_early = doubters(troubles, time_ms, maximum(start, heard))
            is_refused = is_early if is_refused is None else is_refused | is_early
        return Proposal(heard, is_refused)

    def _date(self, proposer: int, now_ms: int) -> int:
        actors = self._world.troubles.actors[proposer]
        for actor in actors:
            actor.seat.now_ms = now_ms
        return dated(actors, max(now_ms, self._world.chain.time_ms + 1))

    def _due_ms(self, proposer: int, start: Times) -> float:
        world, start_ms = self._world, float(start[proposer])
        chain, pause_ms = world.chain, 0
        if not self._current.round.number and start_ms < NEVER:
            now_ms = int(start_ms) + world.troubles.clock_offset_ms(proposer)
            pause_ms = chain.timing.pause_ms(chain.time_ms, now_ms)
        powers = chain.roster.powers
        if powers.each[proposer] >= powers.quorum:  # or time could stand still
            pause_ms = pause_ms or WIRE_MS
        return world.links.resumed_ms(proposer, start_ms + pause_ms)

    def _locked_after(self, valid_round: int) -> Flags | None:
        """Lines 23 and 29: those who have locked another block since that round."""
        is_locked = None
        for earlier in (each for each in self._earlier if each.round.number > valid_round):
            has_locked = earlier.round.locked < NEVER
            if earlier.block is not self._current.block:
                is_locked = has_locked if is_locked is None else is_locked | has_locked
            elif is_locked is not None:
                is_locked = is_locked & ~has_locked
        return is_locked

    def _meet_change(self) -> None:
        world, current = self._world, self._current
        if world.troubles.next_change_ms < earliest(current.round.precommits.any):
            current.has_asked_voters = False
        if world.troubles.wait():
            joined = world.catch_up()
            if current.round.number:
                joined = maximum(joined, earliest(current.start))
            current.start = minimum(current.start, joined)

    def _conclude(self, first_ms: float) -> Decision:
        world, deciding = self._world, self._current
        if self._earlier:
            deciding = min(*self._earlier, deciding, key=lambda p: world.first_ms(p.round.decided))
        committed = minimum(self._done, self._current.round.decided)
        # An era that begins with the first commit can still delay the others.
        if world.troubles.on_commit(self._height, first_ms):
            first = int((committed == first_ms).argmax())
            self._play()
            committed = world.links.running(minimum(self._done, self._current.round.decided))
            committed[first] = first_ms
        block = deciding.block
        assert block is not None
        # Whoever has no precommit for the block by then signs one, unless its adversary objects.
        precommitted = committed
        if (spoilt := deciding.spoilt) is not None:
            precommitted = only(~(spoilt.to_nil | spoilt.to_nothing), committed)
        for played in (*self._earlier, self._current):
            if played.block is block:
                precommitted = minimum(precommitted, played.round.precommits.block)
        precommitted = world.tally.of_validators(precommitted)
        number, delays = deciding.round.number, deciding.round.precommit_delays
        decision = Decision(block, number, first_ms, committed, precommitted, delays)
        own = next(each for each in (*self._earlier, self._current) if each.block is block)
        decision.reports_ms = reports_ms(world, decision, own.round.entered)
        return decision
