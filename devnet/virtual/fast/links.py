"""When what a node sends reaches the others, and when a node is there to act at all."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import prod

import numpy

from devnet.faults.conditions import Conditions
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import WIRE_MS
from devnet.virtual.fast.times import NEVER, Flags, Numbers, Times

_JITTER_DRAWS = 1 << 14
_STRETCHES = 1024


@dataclass(frozen=True)
class Era:
    """What hinders each node, from one change to the next."""

    since_ms: float
    out_ms: Times  # `NEVER` for a mute one
    in_ms: Times
    is_killed: Flags
    is_stopped: Flags  # killed or frozen

    @cached_property
    def up(self) -> Numbers:
        return numpy.flatnonzero(~self.is_stopped)

    @cached_property
    def has_mute(self) -> bool:
        return bool(self.out_ms.max() == NEVER)


class Links:
    """A matrix has a row for each receiver, and a column for each sender."""

    def __init__(self, scenario: Scenario, chance: numpy.random.Generator) -> None:
        least_ms, spread_ms = scenario.network.range_ms
        distances_ms = numpy.array(scenario.distances_ms(), float).T.copy()
        self.eras: list[Era] = []  # those that may still matter, oldest first
        self.has_jitter = spread_ms > 1
        self._least: Times = distances_ms + least_ms + WIRE_MS
        self._wire = numpy.full_like(self._least, WIRE_MS) if least_ms < 0 else None
        self._jitters = _jitters(scenario.network, self._least.shape, chance)
        self._repair_ms = scenario.timing().repair_period_ms
        self._delays_out = self._delays_in = False  # whether the latest era does

    def begin(self, era: Era) -> None:
        self.eras.append(era)
        self._delays_out, self._delays_in = bool(era.out_ms.any()), bool(era.in_ms.any())

    def forget_before(self, times: Times) -> None:
        while len(self.eras) > 1 and self.eras[1].since_ms <= times.min():
            del self.eras[0]

    def draw_delays(self) -> Times:
        """For one frame on each link."""
        if not self.has_jitter:
            return self._least
        delays = self._least + next(self._jitters)
        return delays if self._wire is None else numpy.maximum(delays, self._wire, out=delays)

    def running(self, times: Times) -> Times:
        """What a node would do while it is stopped, it does when it runs again."""
        if len(self.eras) == 1:  # then a stopped node has not begun the height, and does nothing
            return times
        for era, end_ms in self.spans():
            is_put_off = era.is_stopped & (era.since_ms <= times) & (times < end_ms)
            times = numpy.where(is_put_off, end_ms, times)
        return times

    def resumed_ms(self, node: int, moment_ms: float) -> float:
        """The same, for one node."""
        if len(self.eras) == 1:
            return moment_ms
        return float(self.running(numpy.full(len(self._least), moment_ms))[node])

    def departures(self, sent: Times, closed_ms: float = NEVER) -> Times:
        """When each node's message leaves it. Repair serves a height until that is closed."""
        if len(self.eras) == 1:
            return sent + self.eras[0].out_ms if self._delays_out else sent
        return self._held(sent, [era.out_ms for era in self.eras], closed_ms)

    def arrivals(self, sent: Times, delays: Times) -> Times:
        """Of what each node broadcasts. Its own message it has at once."""
        arrivals = self.handed_over(delays + self.departures(sent), slice(None))
        arrivals.ravel()[:: len(sent) + 1] = sent
        return arrivals

    def arrivals_from(self, sender: int, sent_ms: float, delays: Times) -> Times:
        departed_ms = sent_ms + self.eras[0].out_ms[sender]
        if len(self.eras) > 1:
            departed_ms = self.departures(numpy.full(len(delays), sent_ms))[sender]
        arrivals = self.handed_over(delays[:, sender, None] + departed_ms, slice(None))[:, 0]
        arrivals[sender] = sent_ms
        return arrivals

    def handed_over(self, reached: Times, receivers: int | slice) -> Times:
        """When the engine gets what has reached its node."""
        if len(self.eras) == 1:
            return reached + self.eras[0].in_ms[receivers, None] if self._delays_in else reached
        return self._held(reached, [era.in_ms[receivers, None] for era in self.eras], NEVER)

    def spans(self) -> list[tuple[Era, float]]:
        """Each era, with its end."""
        ended = [(era, following.since_ms) for era, following in pairwise(self.eras)]
        return [*ended, (self.eras[-1], NEVER)]

    def _held(self, times: Times, holds_ms: list[Times], closed_ms: float) -> Times:
        """Each is held as its era says, unless a later era lets repair bring a copy sooner."""
        released = times + holds_ms[0]
        for era, (was_ms, hold_ms) in zip(self.eras[1:], pairwise(holds_ms), strict=True):
            if (was_ms != hold_ms).any():
                if (repaired_ms := era.since_ms + self._repair_ms) < closed_ms:
                    released = numpy.minimum(released, repaired_ms + hold_ms)
                released = numpy.where(era.since_ms <= times, times + hold_ms, released)
        return released


def _jitters(
    network: Conditions, shape: tuple[int, ...], chance: numpy.random.Generator
) -> Iterator[Times]:
    """Random stretches of a batch of draws, since a fresh matrix would cost more than its sort."""
    cells = prod(shape)
    while True:
        first, copy = chance.integers(network.range_ms[1], size=(2, _JITTER_DRAWS + cells))
        is_copied = chance.random(len(first)) < network.duplication
        draws = numpy.where(is_copied, numpy.minimum(first, copy), first).astype(float)
        for offset in chance.integers(_JITTER_DRAWS, size=_STRETCHES).tolist():
            yield draws[offset : offset + cells].reshape(shape)
