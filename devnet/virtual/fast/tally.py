"""When the votes that have reached each node add up to some power."""

import numpy

from consensus.limits import MAX_VALIDATORS
from consensus.power import Powers
from devnet.virtual.fast.links import Era, Links
from devnet.virtual.fast.times import NEVER, Flags, Numbers, Times, earliest, never, only

# A whole number of ms leaves the lowest bits of its float empty. With the sender's number in
# them, a plain sort tells whose vote came when, and is about twice as quick as `argsort`.
_SENDER_BITS = (1 << (MAX_VALIDATORS - 1).bit_length()) - 1
_REMEMBERED_ANSWERS = 4096


class Tally:
    """Votes are given as the moments at which their signers cast them.

    An observer follows the rules in silence: it has its moments too, and they weigh nothing.
    """

    def __init__(self, powers: Powers, nodes: int, links: Links) -> None:
        self._powers = powers
        self._links = links
        self._each: Numbers = numpy.zeros(nodes, numpy.int64)
        self._each[: len(powers.each)] = powers.each
        self.has_power: Flags = self._each > 0
        self._has_observers = len(powers.present) < nodes
        self._are_equal = powers.are_equal and not self._has_observers
        self._everyone: Numbers = numpy.arange(nodes)
        self._never = never(nodes)
        self._answers: dict[tuple[int, bytes], Times] = {}
        self._era: Era | None = None  # in which those hold

    def of_validators(self, times: Times) -> Times:
        return only(self.has_power, times) if self._has_observers else times

    def quorum(self, votes: Times, delays: Times) -> Times:
        return self._reached(self._powers.quorum, votes, delays)

    def third(self, votes: Times, delays: Times) -> Times:
        return self._reached(self._powers.third, votes, delays)

    def quorum_ms(self, times: Times) -> float:
        """The moment by which something has happened to a quorum."""
        order = times.argsort()
        return float(times[order[self._each[order].cumsum().searchsorted(self._powers.quorum)]])

    def _reached(self, power: int, votes: Times, delays: Times) -> Times:
        """Without jitter the same few patterns of votes come again and again."""
        links = self._links
        if votes is self._never or (first_ms := earliest(votes)) == NEVER:
            return self._never
        if links.has_jitter or len(links.eras) > 1:
            return self._count(power, votes, delays)
        if self._era is not links.eras[0] or len(self._answers) == _REMEMBERED_ANSWERS:
            self._era, self._answers = links.eras[0], {}
        pattern = votes - first_ms
        if (answer := self._answers.get(key := (power, pattern.tobytes()))) is None:
            answer = self._answers[key] = self._count(power, pattern, delays).copy()
        return answer + first_ms

    def _count(self, power: int, votes: Times, delays: Times) -> Times:
        if self._each.dot(votes < NEVER) < power:
            return self._never
        arrivals = self._links.arrivals(votes, delays)
        bits = arrivals.view(numpy.int64)  # positive floats are in the order of their bits
        if self._are_equal:
            bits.sort()
            return arrivals[:, (power - 1) // self._powers.each[0]]
        bits |= self._everyone
        bits.sort()
        held = self._each.take(bits & _SENDER_BITS, mode="clip").cumsum(axis=1)
        last: Numbers = bits[self._everyone, (held >= power).argmax(axis=1)]
        return (last & ~_SENDER_BITS).view(numpy.float64)
