from collections import defaultdict
from dataclasses import dataclass
from random import Random
from typing import Annotated

from msgspec import Meta

from consensus.errors import InputError
from consensus.timing import MAX_TIMING_MS
from devnet.durations import parse_ms
from devnet.faults.adversary import SKIP, Delay
from devnet.faults.controlled import Controlled
from devnet.faults.kind import Depth, Every, Kind, Probability
from devnet.faults.pacing.foresight import Lookout
from devnet.faults.pacing.moves import HONEST, Move, parse_move

MAX_FORESIGHT_HEIGHTS = 1000
_MOST_STRIKES = 16


@dataclass
class Patient(Kind):
    summary = "skips, delays or misdates its blocks, by a cadence or when the ledger lets it"
    depth = Depth.SCHEME  # so that it sees the true delays, whatever its node then reports

    strikes: tuple[str, ...] = ("skip", "last")
    otherwise: str = "0ms"
    every: Every = 1
    burst: Every = 1
    spell: Every = 1
    rest: Annotated[int, Meta(ge=0)] = 0
    foresight: Annotated[int, Meta(ge=0, le=MAX_FORESIGHT_HEIGHTS)] = 0
    keep: Probability = 0.9
    margin: str = "5ms"

    def __post_init__(self) -> None:
        if not 1 <= len(self.strikes) <= _MOST_STRIKES:
            raise InputError(f"strikes has {len(self.strikes)} moves; give 1 to {_MOST_STRIKES}")
        if self.burst > self.every:
            raise InputError(f"burst ({self.burst}) is above every ({self.every}); lower it")
        self._strikes = [parse_move(each, "strikes") for each in self.strikes]
        self._otherwise = parse_move(self.otherwise, "otherwise")
        self._margin_ms = parse_ms(self.margin, "margin", -MAX_TIMING_MS, MAX_TIMING_MS)
        self._lookouts: dict[int, Lookout] = defaultdict(Lookout)
        self._struck: dict[int, int] = defaultdict(int)
        self._moves: dict[int, Move] = {}  # of each validator's latest turn

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        strikes = chance.sample(["skip", "last", "last@due", "0ms@+9s", "140ms@-1h"], 2)
        return {"strikes": strikes, "margin": chance.choice(["5ms", "0ms", "-5ms"])}

    def on_turn(self, me: Controlled) -> Delay:
        move = self._moves[me.index] = self._strike(me) or self._in_time(me, self._otherwise)
        return SKIP if move.delay_ms is None else move.delay_ms

    def on_date(self, me: Controlled, time_ms: int) -> int | None:
        move = self._moves.get(me.index, HONEST)
        return None if move.lead_ms == 0 else move.time_ms(me.now_ms)

    def on_report(self, me: Controlled, delay_ms: int) -> None:
        self._lookouts[me.index].see(me, delay_ms)

    def _strike(self, me: Controlled) -> Move | None:
        is_resting = (me.height - me.heights.start) % (self.spell + self.rest) >= self.spell
        if is_resting or -me.turns % self.every >= self.burst:
            return None
        moves = self._strikes
        if not self.foresight:
            moves = [moves[self._struck[me.index] % len(moves)]]
        for move in (self._in_time(me, each) for each in moves):
            if move.postdates and me.parent_time_ms > me.now_ms:
                continue  # the last false date still does its work
            lookout = self._lookouts[me.index]
            if not self.foresight or lookout.is_free(me, move, self.foresight, self.keep):
                self._struck[me.index] += 1
                return move
        return None

    def _in_time(self, me: Controlled, move: Move) -> Move:
        if not move.delay_ms:
            return move
        latest_ms = max(self._lookouts[me.index].slack_ms(me) - self._margin_ms, 0)
        return move._replace(delay_ms=min(move.delay_ms, latest_ms))
