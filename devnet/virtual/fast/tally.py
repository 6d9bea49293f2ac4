"""When the votes that have reached each node add up to some power."""

import numpy

from consensus.limits import MAX_VALIDATORS
from consensus.power import Powers
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.times import NEVER, Flags, Numbers, Times, never

# A whole number of ms leaves the lowest bits of its float empty. With the sender's number in
# them, a plain sort tells whose vote came when, and is several times as quick as `argsort`.
_SENDER_BITS = (1 << (MAX_VALIDATORS - 1).bit_length()) - 1


class Electorate:
    """The validators' powers, as arrays."""

    def __init__(self, powers: Powers) -> None:
        self.quorum, self.third, self.are_equal = powers.quorum, powers.third, powers.are_equal
        self.total = powers.total
        self.powers: Numbers = numpy.array(powers.each, numpy.int64)
        self.everyone: Numbers = numpy.arange(len(powers.each))

    def power_of(self, flags: Flags) -> int:
        return int(self.powers.dot(flags))

    def quorum_ms(self, times: Times) -> float:
        """The moment by which it has happened to a quorum."""
        order = times.argsort()
        return float(times[order[self.powers[order].cumsum().searchsorted(self.quorum)]])


class Tally:
    """Some votes of one step. It sorts their arrivals only if they are enough to matter."""

    def __init__(self, signed: Times, delays: Times, links: Links, electorate: Electorate) -> None:
        self.signed = signed
        self.power = electorate.power_of(signed < NEVER)
        self._delays = delays
        self._links = links
        self.electorate = electorate
        self._arrivals: Times | None = None  # for each node, in order
        self._held: Numbers | None = None  # the power that it holds after each of them

    def quorum(self) -> Times:
        return self._reaches(self.electorate.quorum)

    def third(self) -> Times:
        return self._reaches(self.electorate.third)

    def _reaches(self, power: int) -> Times:
        electorate = self.electorate
        if self.power < power:
            return never(len(self.signed))
        if self._arrivals is None:
            self._arrivals = self._sorted_arrivals()
        if self._held is None:
            return self._arrivals[:, (power - 1) // int(electorate.powers[0])]
        places: Numbers = (self._held >= power).argmax(axis=1)
        return self._arrivals[electorate.everyone, places]

    def _sorted_arrivals(self) -> Times:
        electorate, arrivals = self.electorate, self._links.arrivals(self.signed, self._delays)
        bits = arrivals.view(numpy.int64)  # positive floats are in the order of their bits
        if electorate.are_equal:
            bits.sort()
            return arrivals
        bits |= electorate.everyone
        bits.sort()
        senders = bits & _SENDER_BITS
        bits ^= senders
        self._held = electorate.powers.take(senders).cumsum(axis=1)
        return arrivals
