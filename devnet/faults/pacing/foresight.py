"""Plays a copy of the ledger forward, to see what a move would cost. It knows no policy."""

from collections.abc import Iterator
from itertools import cycle, islice
from statistics import median_low
from typing import NamedTuple

from consensus.chain.messages import PRECOMMIT, PROPOSE
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.policy import BlockFacts, Outcome
from devnet.faults.controlled import Controlled
from devnet.faults.pacing.moves import Move

_REMEMBERED_HEIGHTS = 16


class Sighting(NamedTuple):
    """One block, as a voter saw it."""

    proposer: int
    delay_ms: int
    missed: tuple[int, ...] = ()
    precommitted_ms: int = 0


class Lookout:
    """What one validator has seen of the latest heights, which the ledger learns only later."""

    def __init__(self) -> None:
        self._seen: dict[int, Sighting] = {}

    def see(self, me: Controlled, delay_ms: int) -> None:
        missed = _proposers_before(me, me.round)
        self._seen[me.height] = Sighting(me.proposer(me.round), delay_ms, missed, me.now_ms)
        if len(self._seen) > _REMEMBERED_HEIGHTS:
            del self._seen[next(iter(self._seen))]

    def usual_delay_ms(self, me: Controlled) -> int:
        """Of others' blocks. It covers two hops: the proposal's and the prevotes'."""
        team = me.team
        delays_ms = [each.delay_ms for each in self._seen.values() if each.proposer not in team]
        return median_low(delays_ms or [0])

    def slack_ms(self, me: Controlled) -> int:
        """How long a block that is due now can wait, and still arrive before the timeout."""
        timeout_ms = me.timing.timeout_ms(PROPOSE, me.round)
        if me.round:
            return timeout_ms - self.usual_delay_ms(me) // 2
        if previous := self._seen.get(me.height - 1):
            # The others began a hop after those precommits, and the block takes a hop too.
            return previous.precommitted_ms + timeout_ms - me.now_ms
        return me.timing.propose_timeout_ms // 2

    def is_free(self, me: Controlled, move: Move, heights: int, keep: float) -> bool:
        """Whether, if all behave after this move, it is a candidate so many heights on, with that
        part of the others' median weight.
        """
        ledger, seen = me.ledger(), dict(self._seen)
        powers = me.powers[: len(ledger.standings())]
        voters = frozenset(each for each, power in enumerate(powers) if power)
        absent = frozenset(range(len(powers))) - voters
        flawless = tuple(Outcome(True) if power else None for power in powers)
        usual_ms = self.usual_delay_ms(me)
        blocks = islice(_blocks_after(me, move, usual_ms), heights)
        for height, (block, time_ms) in enumerate(blocks, start=me.height):
            seen[height] = block
            old = seen.get(height - SETTLEMENT_HEIGHTS, Sighting(block.proposer, usual_ms))
            outcomes = flawless
            if old.missed:
                outcomes = tuple(
                    outcome and Outcome(True, each in old.missed)
                    for each, outcome in enumerate(flawless)
                )
            settles = height > SETTLEMENT_HEIGHTS
            facts = BlockFacts(
                height=height,
                proposer=block.proposer,
                missed=block.missed,
                voters=voters,
                settled=outcomes if settles else (),
                time_ms=time_ms,
                settled_proposer=old.proposer if settles else None,
                delay_ms=old.delay_ms if settles else None,
                absent=absent,
            )
            ledger.observe(facts)
        standings = ledger.standings()
        usual_weight = median_low([standings[each].weight for each in voters - me.team] or [0])
        return standings[me.index].eligible and standings[me.index].weight >= keep * usual_weight


def _blocks_after(me: Controlled, move: Move, usual_ms: int) -> Iterator[tuple[Sighting, int]]:
    """This height's block and those after it, each with its time. Candidates take turns."""
    timing, round = me.timing, me.round
    if move.delay_ms is None:
        pause_ms = 0 if round else timing.block_interval_ms
        timeouts_ms = timing.timeout_ms(PROPOSE, round) + timing.timeout_ms(PRECOMMIT, round)
        now_ms = me.now_ms + timeouts_ms - pause_ms + usual_ms
        time_ms = max(now_ms, me.parent_time_ms + 1)
        block = Sighting(me.proposer(round + 1), usual_ms, _proposers_before(me, round + 1))
    else:
        now_ms = me.now_ms + move.delay_ms
        time_ms = max(move.time_ms(now_ms), me.parent_time_ms + 1)
        lead_ms = max(time_ms - max(now_ms + usual_ms, me.parent_time_ms + 1), 0)
        block = Sighting(me.index, usual_ms + move.delay_ms + lead_ms, _proposers_before(me, round))
    yield block, time_ms
    standings = me.standings
    in_turn = [*range(me.index + 1, len(standings)), *range(me.index + 1)]
    for proposer in cycle([each for each in in_turn if standings[each].eligible] or in_turn):
        now_ms += 3 * usual_ms // 2
        now_ms += timing.pause_ms(time_ms, now_ms)
        time_ms = max(now_ms, time_ms + 1)
        yield Sighting(proposer, usual_ms), time_ms


def _proposers_before(me: Controlled, round: int) -> tuple[int, ...]:
    return tuple(dict.fromkeys(map(me.proposer, range(round)))) if round else ()
