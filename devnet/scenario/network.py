"""A scenario's `[network]` table: where the validators are, and what their links are like."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Annotated

from msgspec import Meta, field

from consensus.errors import InputError
from consensus.limits import MAX_TOTAL_POWER, MAX_VALIDATORS
from devnet.faults.conditions import Conditions
from devnet.faults.kind import MAX_LINK_DELAY_MS
from devnet.scenario.members import Member, check_region
from devnet.scenario.shares import divide

MAX_ROUND_TRIP_MS = 2 * MAX_LINK_DELAY_MS
LOCAL_ROUND_TRIP_MS = 2  # within a region for which the table has no figure

# From one region to another. A direction that is left out is as the other, and 0 is unknown.
RoundTrips = dict[str, dict[str, Annotated[float, Meta(ge=0, le=MAX_ROUND_TRIP_MS)]]]
Share = Annotated[float, Meta(ge=0, le=MAX_TOTAL_POWER)]


def regions_of(trips: RoundTrips) -> list[str]:
    return list(dict.fromkeys(chain(trips, *trips.values())))


class Network(Conditions, frozen=True, dict=True):
    latency: RoundTrips | None = None
    regions: Annotated[dict[str, Share], Meta(max_length=MAX_VALIDATORS)] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for region in [*self.regions, *regions_of(self.latency or {})]:
            check_region(region)
        if self.regions and not any(self.regions.values()):
            raise InputError("each share in regions is 0; give some region more")

    def conditions(self) -> Conditions:
        return Conditions(self.delay, self.jitter, self.loss, self.duplication)

    def places(self, members: Sequence[Member]) -> list[str | None]:
        """Each validator's region. `regions` divides the power of those that name none."""
        shares = {region: self.regions[region] for region in sorted(self.regions)}
        regions = [region for region, share in shares.items() if share]
        if not regions:
            return [member.region for member in members]
        powers = tuple(member.power for member in members if member.region is None)
        drawn = iter(divide(powers, tuple(shares[region] for region in regions)))
        return [member.region or regions[next(drawn)] for member in members]

    def distances_ms(self, members: Sequence[Member]) -> list[list[int]]:
        """One way, from each validator to each. The delay and the jitter come on top."""
        if self.latency is None:
            return [[0] * len(members) for _ in members]
        places = self._all_places(members)
        regions = list(dict.fromkeys(places))
        one_way_ms = {
            start: {end: max(round(self._round_trip_ms(start, end) / 2), 1) for end in regions}
            for start in regions
        }
        distances_ms = [[one_way_ms[start][end] for end in places] for start in places]
        for index, row in enumerate(distances_ms):
            row[index] = 0
        return distances_ms

    def longest_delay_ms(self, members: Sequence[Member]) -> int:
        """Of any one link, with the worst of its jitter."""
        least_ms, spread_ms = self.range_ms
        return max(map(max, self.distances_ms(members))) + least_ms + spread_ms - 1

    def check(self, members: Sequence[Member]) -> list[str]:
        """Raise `InputError` if a link has no length. Returns warnings."""
        self.distances_ms(members)
        counts = Counter(filter(None, self.places(members)))
        if self.latency is None and counts:
            return ['regions add no delay without a latency; add one, as in latency = "aws"']
        warnings = []
        empty = [region for region, share in self.regions.items() if share and not counts[region]]
        if self.regions and all(member.region for member in members):
            warnings.append("network.regions is not used, since each validator names its region")
        elif empty:
            warnings.append(
                f"no validator is in {', '.join(empty)}, as none is small enough for the share"
            )
        if unknown := [
            region
            for region, count in counts.items()
            if count > 1 and not self._given_ms(region, region)
        ]:
            warnings.append(
                f"network.latency has no round trip within {', '.join(unknown)}, so "
                f"{LOCAL_ROUND_TRIP_MS} ms is assumed; for another, fill in its diagonal"
            )
        return warnings

    def _all_places(self, members: Sequence[Member]) -> list[str]:
        places = self.places(members)
        if None in places:
            raise InputError(
                f"{members[places.index(None)].name} has no region, which network.latency needs; "
                "give it one, or give shares of power in [network], as in "
                "regions = { eu-west-1 = 60, us-east-2 = 40 }"
            )
        return list(filter(None, places))

    def _given_ms(self, start: str, end: str) -> float:
        trips = self.latency or {}
        return trips.get(start, {}).get(end, trips.get(end, {}).get(start, 0))

    def _round_trip_ms(self, start: str, end: str) -> float:
        if given_ms := self._given_ms(start, end):
            return given_ms
        if start == end:
            return LOCAL_ROUND_TRIP_MS
        raise InputError(
            f"network.latency has no round trip from {start} to {end} (0 or a blank is none); "
            "fill it in, or move the validators of one of the two"
        )
