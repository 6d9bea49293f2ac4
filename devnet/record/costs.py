"""The time that a chain lost against its block interval, and who cost it.

A height falls due when the pause after its parent's commit ends. What it cost is how much more
than one interval passed until the next fell due. So a slow block that still fits in the interval
is free, the pause that is skipped after a slower one counts in its favour, and the costs add up.
"""

from array import array

import msgspec
import numpy
from msgspec.structs import replace
from numpy.typing import NDArray

from consensus.chain.messages import PRECOMMIT, PROPOSE
from consensus.timing import Timing
from devnet.record.history import AWAY, EQUIVOCATED, MISSED_TURN, History
from devnet.record.pieces import by_validator
from devnet.record.presence import stretches

Figures = NDArray[numpy.int64]

_SPELL_HEIGHTS = 7  # so many slow heights in a row are the network's doing, and no run of bad luck
_FAR_FACTOR = 2  # distance alone can nearly double a block's time, since it adds two hops to three
_NOISE_MS = 20
_USUAL_TIMEOUTS = Timing()


class Costs(msgspec.Struct):
    """`network_ms`, `halted_ms` and `by_validator_ms` add up to `lost_ms`."""

    lost_ms: int  # below 0 if wrong clocks hurried the chain
    network_ms: int  # what any proposer would have cost on these links
    halted_ms: int  # in heights that outlasted their timeouts, as only a lack of quorum allows
    by_validator_ms: list[int]
    missed_ms: list[int]  # of that, by missed turns; the rest is by late blocks

    @property
    def late_ms(self) -> list[int]:
        return [a - b for a, b in zip(self.by_validator_ms, self.missed_ms, strict=True)]

    def culprits(self) -> list[int]:
        """The validators that cost any time, the costliest first."""
        charged = [index for index, cost_ms in enumerate(self.by_validator_ms) if cost_ms]
        return sorted(charged, key=lambda index: -self.by_validator_ms[index])


def costs_of(history: History, block_interval_ms: int, timeouts: Timing = _USUAL_TIMEOUTS) -> Costs:
    """From the second height on, since the first waits for nodes to start.

    The `timeouts` tell a halt from a late block.
    """
    count = len(history.names)
    if history.height < 2:
        return Costs(0, 0, 0, [0] * count, [0] * count)
    heights = _Heights(history, replace(timeouts, block_interval_ms=block_interval_ms))
    halted = heights.are_halts()
    inherited_ms = heights.inherited_ms() * ~halted
    own_ms = heights.own_ms(inherited_ms) * ~halted
    failed_ms = heights.part_of_missed_turns_ms(own_ms)
    missed_ms = _shared_among_who_missed(history, failed_ms, heights.rounds)
    late_ms = numpy.bincount(heights.proposers, (own_ms - failed_ms) * heights.are_timed, count)
    late_ms += numpy.bincount(heights.daters(), inherited_ms, count)
    totals_ms = numpy.maximum(missed_ms + late_ms, 0).round().astype(int)
    lost_ms, halted_ms = int(heights.cost_ms.sum()), int(heights.cost_ms[halted].sum())
    return Costs(
        lost_ms=lost_ms,
        network_ms=lost_ms - halted_ms - int(totals_ms.sum()),
        halted_ms=halted_ms,
        by_validator_ms=totals_ms.tolist(),
        missed_ms=numpy.minimum(missed_ms.round().astype(int), totals_ms).tolist(),
    )


class _Heights:
    """Each column starts at height 2. Its moments count from when that height fell due."""

    def __init__(self, history: History, timing: Timing) -> None:
        def column(values: "array[int]") -> Figures:
            return numpy.array(values, numpy.int64)

        self._timing, interval_ms = timing, timing.block_interval_ms
        stamps_ms, commits_ms = column(history.times_ms), column(history.committed_ms)
        # A block's time is only its proposer's word, but the next one does pause by it.
        pauses_ms = numpy.clip(stamps_ms + interval_ms - commits_ms, 0, interval_ms)
        dues_ms = commits_ms + pauses_ms
        self.cost_ms = numpy.diff(dues_ms) - interval_ms
        self._pause_ms = pauses_ms[:-1]
        self._stamp_ms = stamps_ms[1:] - dues_ms[:-1]
        self._commit_ms = commits_ms[1:] - dues_ms[:-1]
        self._has_earliest_stamp = numpy.diff(stamps_ms) == 1
        self._all_proposers = column(history.proposers)
        self.proposers = self._all_proposers[1:]
        self.rounds = column(history.rounds)[1:]
        self._deciding_rounds = column(history.deciding_rounds)[1:]
        # Where nobody timed a commit, a slow block looks just like a late one after it.
        self.are_timed = bool((commits_ms != stamps_ms).any())
        spell = _spell_heights(history, self._all_proposers)
        self._usual_ms = _floor_of_spells(numpy.maximum(self._commit_ms, 0), spell)

    def are_halts(self) -> NDArray[numpy.bool_]:
        """No proposer can hold a round beyond its timeouts, and the time that its votes travel."""
        travel_ms = _FAR_FACTOR * self._usual_ms + _NOISE_MS
        deciding = self._deciding_rounds
        latest_commit_ms = self._timeouts_ms(deciding + 1) + (deciding + 1) * travel_ms
        latest_proposal_ms = self._timeouts_ms(self.rounds) + self.rounds * travel_ms
        began_late = (latest_proposal_ms < self._stamp_ms) & (self._stamp_ms <= self._commit_ms)
        halts: NDArray[numpy.bool_] = self._commit_ms > latest_commit_ms
        halts |= began_late & (self.rounds > 0)
        return halts

    def inherited_ms(self) -> Figures:
        """The longer pause after a block that had to be dated ahead, because its parent was."""
        fair_ms = numpy.maximum(self._commit_ms - self._timing.block_interval_ms, 0)
        is_forced = self._has_earliest_stamp & (self._stamp_ms > 0) & (self.rounds == 0)
        return numpy.where(is_forced, numpy.maximum(self.cost_ms - fair_ms, 0), 0)

    def daters(self) -> Figures:
        """For each height, the last proposer that was free to choose its block's time."""
        rows = numpy.arange(1, len(self._all_proposers))
        return self._all_proposers[numpy.maximum.accumulate(rows * ~self._has_earliest_stamp)]

    def own_ms(self, inherited_ms: Figures) -> Figures:
        """Beyond what its neighbours cost. A wrong clock can also save time, and gets credit."""
        shared_ms = numpy.maximum(self._usual_ms - self._timing.block_interval_ms, 0)
        excess_ms = self.cost_ms - inherited_ms - shared_ms
        is_late = excess_ms > numpy.maximum(self._usual_ms, _NOISE_MS)  # less may be mere distance
        is_misdated = self._has_earliest_stamp ^ (self._stamp_ms > self._commit_ms)
        return numpy.where(is_late | is_misdated, excess_ms, 0)

    def part_of_missed_turns_ms(self, own_ms: Figures) -> Figures:
        """All, unless the block came late too, from a proposer that is also late in round 0.

        Its time cannot settle that, since a late proposer may date it late.
        """
        began_ms = self._timeouts_ms(self.rounds, (PROPOSE, PRECOMMIT))
        began_ms += self.rounds * self._usual_ms
        was_late_too = self._commit_ms - began_ms > _FAR_FACTOR * self._usual_ms + _NOISE_MS
        was_late_too &= numpy.isin(
            self.proposers, self.proposers[(own_ms > 0) & (self.rounds == 0)]
        )
        part_ms = numpy.where(was_late_too, numpy.minimum(began_ms, own_ms), own_ms)
        return numpy.where(self.rounds > 0, numpy.maximum(part_ms, 0), 0)

    def _timeouts_ms(self, rounds: Figures, steps: tuple[int, ...] = (0, 1, 2)) -> Figures:
        """When so many rounds are over, if each waits out the timeouts of these steps."""
        each_ms = [
            sum(self._timing.timeout_ms(step, round) for step in steps)
            for round in range(rounds.max())
        ]
        ends_ms: Figures = numpy.cumsum([0, *each_ms])[rounds] - self._pause_ms
        return ends_ms


def _spell_heights(history: History, proposers: Figures) -> int:
    """Where validators take turns by number, a faulty third may all come in a row."""
    places, validators = [], 0  # among those with power, since the turns skip the others
    for heights, powers in stretches(history):
        place_of = numpy.cumsum([power > 0 for power in powers])
        places.append(place_of[proposers[heights.start - 1 : heights.stop - 1]])
        validators = max(validators, int(place_of[-1]))
    in_turn = numpy.count_nonzero(numpy.diff(numpy.concatenate(places)[1:]) == 1)
    go_by_number = 2 * in_turn > len(proposers) - 1
    return max(_SPELL_HEIGHTS, validators // 3 + 2) if go_by_number else _SPELL_HEIGHTS


def _floor_of_spells(values: Figures, length: int) -> Figures:
    """For each row, the greatest value that `length` rows in a row, with it among them, all reach.

    Unlike a running mean or median, it follows a spell exactly, and any one quick block ends it.
    """
    windows = numpy.lib.stride_tricks.sliding_window_view
    length = min(length, len(values))
    lows = windows(values, length).min(axis=1)
    floor: Figures = windows(numpy.pad(lows, length - 1), length).max(axis=1)
    return floor


def _shared_among_who_missed(
    history: History, failed_ms: Figures, rounds: Figures
) -> NDArray[numpy.float64]:
    """In equal parts, since the history does not say in which order they missed their turns."""
    totals_ms = numpy.zeros(len(history.names))
    for (first, marks), (_, states_before) in zip(
        by_validator(history, history.marks, 2, history.height),
        by_validator(history, history.eligible, 1, history.height - 1),
        strict=True,
    ):
        rows = numpy.flatnonzero(failed_ms[first - 2 : first - 2 + len(marks)])
        marks, had_power, rows = marks[rows], states_before[rows] != AWAY, rows + first - 2
        missed = marks == MISSED_TURN
        # Evidence against a validator hides the mark of a turn that it missed at the same height.
        missed |= (marks == EQUIVOCATED) & had_power & (missed.sum(axis=1) < rounds[rows])[:, None]
        totals_ms += (failed_ms[rows] / numpy.maximum(missed.sum(axis=1), 1)) @ missed
    return totals_ms
