"""Works out how much time each turn cost the chain. docs/restitution.md gives the reasons.

A block's time is its proposer's word, so it is believed only within what the voters' reports and
the timeouts allow.
"""

from typing import Literal, NamedTuple

import msgspec

from consensus.limits import MAX_CLOCK_LEAD_MS, SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation.policy import BlockFacts
from consensus.timing import Timing

Cause = Literal["turn", "delay"]

_PROPOSE, _PREVOTE, _PRECOMMIT = range(3)
_BANKED_HEIGHTS = 4  # by which the chain may run ahead of its schedule, and later fall back
_MOST_DISTANT_DELAYS = 5  # of a near proposer, that the height of a distant one can take
_MOST_ROUNDS = 8  # that one delay is charged for, since a liar may name any round


class Loss(NamedTuple):
    validator: int
    height: int
    cause: Cause
    ms: int  # 0 for a turn that cost nothing


class _Unsettled(NamedTuple):
    time_ms: int
    missed: tuple[int, ...]


class _Settled(NamedTuple):
    """A block whose delay is known. Only the next one shows when its height really ended."""

    height: int
    proposer: int
    delay_ms: int
    took_ms: int  # at least, from when its round was due until the next height was
    most_ms: int  # that it can have cost; the rest was a halt
    next_due_ms: int
    hindrance_ms: int  # by which it can have held up the next proposer, by reaching it last
    was_behind_its_time: bool  # it came later than its time says


class Times(msgspec.Struct, array_like=True):
    """All that a `Timekeeper` remembers."""

    # For each validator, the figures of its latest block.
    delays_ms: list[int]
    took_ms: list[int]
    unsettled: list[_Unsettled] = []
    settled: _Settled | None = None


class Timekeeper:
    def __init__(self, powers: Powers, timing: Timing, leeway_ms: int) -> None:
        self._powers = powers
        self._timing = timing
        self._leeway_ms = leeway_ms
        self._interval_ms = timing.block_interval_ms
        self.missed_turn_ms = self._silent_round_ms(0)
        validators = len(powers.each)
        self.restore(Times([0] * validators, [self._interval_ms] * validators))

    def restore(self, times: Times) -> None:
        self.times = times
        self._find_the_usual()

    def change_powers(self, powers: Powers) -> None:
        """Until its first block a newcomer counts as usual, so that it moves no median."""
        newcomers = len(powers.each) - len(self._powers.each)
        self.times.delays_ms += [self._usual_delay_ms] * newcomers
        self.times.took_ms += [self.usual_height_ms] * newcomers
        self._powers = powers
        self._find_the_usual()

    def losses(self, block: BlockFacts) -> list[Loss]:
        """Those from the last settled block to the one that this block settles, in order."""
        times = self.times
        if block.time_ms is not None:
            times.unsettled.append(_Unsettled(block.time_ms, block.missed))
        is_settling = len(times.unsettled) > SETTLEMENT_HEIGHTS or block.time_ms is None
        if not (is_settling and times.unsettled):
            return []
        oldest, parent = times.unsettled.pop(0), times.settled
        height, delay_ms = block.height - SETTLEMENT_HEIGHTS, block.delay_ms

        # The time by which it is overdue went on failed rounds, on itself, or on its parent.
        overdue_ms = oldest.time_ms - parent.next_due_ms if parent else 0
        claimed_ms = overdue_ms - self._unusual_ms(delay_ms or 0)
        turns = self._missed_turns(height, oldest.missed, claimed_ms) if oldest.missed else []
        overdue_ms -= sum([turn.ms for turn in turns])
        parents_ms, times.settled = 0, None
        if block.settled_proposer is not None and delay_ms is not None:
            if parent and overdue_ms > 0:
                parents_ms = overdue_ms - self._own_ms(oldest, parent, delay_ms, overdue_ms)
            times.settled = self._settle(oldest, block, overdue_ms - parents_ms)
        return [self._close(parent, parents_ms), *turns] if parent else turns

    def _own_ms(self, block: _Unsettled, parent: _Settled, delay_ms: int, overdue_ms: int) -> int:
        """As much of the overdue time as its voters saw, less what its parent may have caused."""
        unusual_ms = self._unusual_ms(delay_ms)
        seen_ms = unusual_ms if parent.was_behind_its_time else delay_ms
        hindered_ms = 0 if block.missed else min(unusual_ms, parent.hindrance_ms)
        return max(min(overdue_ms, seen_ms) - hindered_ms, 0)

    def _settle(self, block: _Unsettled, settling: BlockFacts, dated_ms: int) -> _Settled:
        """`dated_ms` is how long after its round was due it says that it was made."""
        assert settling.settled_proposer is not None and settling.delay_ms is not None
        interval_ms, usual_ms, delay_ms = self._interval_ms, self._usual_delay_ms, settling.delay_ms
        late_ms, unusual_ms = max(dated_ms, 0), self._unusual_ms(delay_ms)
        # The next height is due an interval after this block's time, or once the precommits are in.
        # They cross the network once, and a usual delay covers two crossings.
        took_ms = max(interval_ms + late_ms, delay_ms + usual_ms // 2)
        due_ms = block.time_ms + min(-dated_ms, _BANKED_HEIGHTS * self.usual_height_ms)
        # A node from which the block was kept has to notice that, and then ask for it.
        fetched_ms = delay_ms + self._timing.repair_period_ms // 2 + usual_ms
        rounds_ms = self._rounds_ms(len(block.missed), settling.settled_round)
        return _Settled(
            height=settling.height - SETTLEMENT_HEIGHTS,
            proposer=settling.settled_proposer,
            delay_ms=delay_ms,
            took_ms=took_ms,
            most_ms=rounds_ms + min(late_ms, MAX_CLOCK_LEAD_MS),
            next_due_ms=max(due_ms + took_ms, block.time_ms + interval_ms),
            hindrance_ms=max(min(unusual_ms, fetched_ms - took_ms), 0),
            was_behind_its_time=unusual_ms > late_ms + usual_ms,
        )

    def _unusual_ms(self, delay_ms: int) -> int:
        return max(delay_ms - self._usual_delay_ms, 0)

    def _missed_turns(self, height: int, missed: tuple[int, ...], claimed_ms: int) -> list[Loss]:
        rounds = range(len(missed))
        least_ms = sum(map(self._silent_round_ms, rounds))
        slack_ms = [
            self._timing.timeout_ms(_PREVOTE, each) + self._usual_delay_ms for each in rounds
        ]
        took_ms = min(max(claimed_ms, least_ms), least_ms + sum(slack_ms))
        return [
            Loss(validator, height, "turn", took_ms * self._silent_round_ms(round) // least_ms)
            for round, validator in enumerate(missed)
        ]

    def _close(self, block: _Settled, overrun_ms: int) -> Loss:
        times, proposer = self.times, block.proposer
        took_ms = block.took_ms + overrun_ms
        lost_ms = min(took_ms - self._free_ms, block.most_ms)
        if (times.delays_ms[proposer], times.took_ms[proposer]) != (block.delay_ms, took_ms):
            times.delays_ms[proposer], times.took_ms[proposer] = block.delay_ms, took_ms
            self._find_the_usual()
        return Loss(proposer, block.height, "delay", max(lost_ms, 0))

    def _rounds_ms(self, first: int, last: int) -> int:
        """Rounds pass while validators stall them, and stand still in a halt."""
        end = min(max(first, last) + 1, first + _MOST_ROUNDS)
        return self._timing.rounds_ms(end) - self._timing.rounds_ms(first)

    def _find_the_usual(self) -> None:
        """One figure for each validator, so that less than a third cannot carry these off."""
        near_ms, self._usual_delay_ms, far_ms = self._powers.spread(self.times.delays_ms)
        _, self.usual_height_ms, long_ms = self._powers.spread(self.times.took_ms)
        # Where proposers differ, a height may take longer at no charge, if distance explains it.
        distant_ms = min(long_ms + far_ms - near_ms, _MOST_DISTANT_DELAYS * near_ms)
        self._free_ms = max(self.usual_height_ms, distant_ms) + self._leeway_ms

    def _silent_round_ms(self, round: int) -> int:
        """From when a block is due, until a round in which none comes is over."""
        timeout_ms = self._timing.timeout_ms
        pause_ms = self._interval_ms if round == 0 else 0
        return timeout_ms(_PROPOSE, round) - pause_ms + timeout_ms(_PRECOMMIT, round)
