"""Works out how much time each turn cost the chain. docs/restitution.md gives the reasons.

A block's time is its proposer's word, so it is believed only within what the voters' reports and
the timeouts allow.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import msgspec

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation.policy import BlockFacts
from consensus.timing import Timing

Cause = Literal["turn", "delay"]

_PROPOSE, _PREVOTE, _PRECOMMIT = range(3)
_BANKED_INTERVALS = 4  # by which the chain may run ahead of its schedule, and later fall back
_MOST_MISSED_TURNS = 2  # that a delay is charged as, since a longer one may be a halt


class Loss(NamedTuple):
    validator: int
    height: int
    cause: Cause
    ms: int  # 0 for a turn that cost nothing


class Times(msgspec.Struct, array_like=True):
    """All that a `Timekeeper` remembers."""

    # Of each validator's latest block: its agreed delay, and how long its height took.
    delays_ms: list[int]
    heights_ms: list[int]
    # Of each unsettled block: its time, and how long the rounds before it took.
    unsettled: list[tuple[int, int]] = []
    # The rest is about the block that was settled last.
    next_due_ms: int | None = None
    proposer: int = 0
    was_behind_its_time: bool = False


class Timekeeper:
    def __init__(self, powers: Powers, timing: Timing) -> None:
        self._powers = powers
        self._timing = timing
        self._interval_ms = timing.block_interval_ms
        self.missed_turn_ms = self._silent_round_ms(0)
        validators = len(powers.each)
        self.restore(Times([0] * validators, [self._interval_ms] * validators))

    def restore(self, times: Times) -> None:
        self.times = times
        self._find_the_usual()

    def losses(self, block: BlockFacts) -> list[Loss]:
        """Its missed turns, which it proves itself, and the delay of the block that it settles."""
        if block.time_ms is None:
            return []
        unsettled = self.times.unsettled
        missed = list(self._missed_turns(block, block.time_ms)) if block.missed else []
        unsettled.append((block.time_ms, sum([loss.ms for loss in missed])))
        if len(unsettled) <= SETTLEMENT_HEIGHTS:
            return missed
        time_ms, failed_ms = unsettled.pop(0)
        if block.settled_proposer is None or block.delay_ms is None:
            self.times.next_due_ms = None
            return missed
        height = block.height - SETTLEMENT_HEIGHTS
        late = self._lateness(height, block.settled_proposer, block.delay_ms, time_ms, failed_ms)
        return late + missed

    def _missed_turns(self, block: BlockFacts, time_ms: int) -> Iterator[Loss]:
        rounds, unsettled = range(len(block.missed)), self.times.unsettled
        least_ms = sum(map(self._silent_round_ms, rounds))
        most_ms = least_ms + sum(self._timing.timeout_ms(_PREVOTE, each) for each in rounds)
        claimed_ms = time_ms - unsettled[-1][0] - self.usual_height_ms if unsettled else 0
        took_ms = min(max(claimed_ms, least_ms), most_ms + len(rounds) * self._usual_delay_ms)
        for round, validator in enumerate(block.missed):
            share_ms = took_ms * self._silent_round_ms(round) // least_ms
            yield Loss(validator, block.height, "turn", share_ms)

    def _lateness(
        self, height: int, proposer: int, delay_ms: int, time_ms: int, failed_ms: int
    ) -> list[Loss]:
        times, interval_ms = self.times, self._interval_ms
        due_ms = time_ms if times.next_due_ms is None else times.next_due_ms + failed_ms
        overdue_ms = max(time_ms - due_ms, 0)
        unusual_ms = max(delay_ms - self._usual_delay_ms, 0)
        # What its own delay cannot explain was lost at the height before.
        dated_ms = min(overdue_ms, unusual_ms if times.was_behind_its_time else delay_ms)
        inherited_ms = 0 if failed_ms else min(overdue_ms - dated_ms, self.missed_turn_ms)
        # The next height is due an interval after this block's time, or once the precommits are
        # in. They take one way of the two that a usual delay covers.
        height_ms = max(interval_ms + dated_ms, delay_ms + self._usual_delay_ms // 2)
        lost_ms = max(height_ms - self.usual_height_ms, 0)
        losses = [Loss(times.proposer, height - 1, "delay", inherited_ms)] if inherited_ms else []
        most_ms = _MOST_MISSED_TURNS * self.missed_turn_ms
        losses.append(Loss(proposer, height, "delay", min(lost_ms, most_ms)))

        banked_ms = min(due_ms + height_ms - time_ms - interval_ms, _BANKED_INTERVALS * interval_ms)
        times.next_due_ms = time_ms + interval_ms + max(banked_ms, 0)
        times.proposer = proposer
        times.was_behind_its_time = unusual_ms > dated_ms + self._usual_delay_ms
        if (times.delays_ms[proposer], times.heights_ms[proposer]) != (delay_ms, height_ms):
            times.delays_ms[proposer], times.heights_ms[proposer] = delay_ms, height_ms
            self._find_the_usual()
        return losses

    def _find_the_usual(self) -> None:
        """One figure for each validator, so that less than a third cannot move the medians."""
        self._usual_delay_ms = self._powers.median(self.times.delays_ms)
        self.usual_height_ms = self._powers.median(self.times.heights_ms)

    def _silent_round_ms(self, round: int) -> int:
        """From when a block is due, until a round in which none comes is over."""
        timeout_ms = self._timing.timeout_ms
        pause_ms = self._interval_ms if round == 0 else 0
        return timeout_ms(_PROPOSE, round) - pause_ms + timeout_ms(_PRECOMMIT, round)
