"""A scenario's `[network]` table: where the validators are, and what their links are like."""

from collections.abc import Sequence

from msgspec import field

from devnet.faults.conditions import Conditions
from devnet.scenario.members import Member

RoundTrips = dict[str, dict[str, float]]  # in ms, from one region to another


class Network(Conditions, frozen=True, dict=True):
    latency: RoundTrips | None = None
    regions: dict[str, float] = field(default_factory=dict)  # shares of power

    def conditions(self) -> Conditions:
        return Conditions(self.delay, self.jitter, self.loss, self.duplication)

    def places(self, members: Sequence[Member]) -> list[str | None]:
        """Each validator's region."""
        return [member.region for member in members]

    def distances_ms(self, members: Sequence[Member]) -> list[list[int]]:
        """One way, from each validator to each. The delay and the jitter come on top."""
        if (trips := self.latency) is None:
            return [[0] * len(members) for _ in members]
        places = [place or "" for place in self.places(members)]
        return [
            [
                0 if sender == receiver else round(trips[start][end] / 2)
                for receiver, end in enumerate(places)
            ]
            for sender, start in enumerate(places)
        ]
