"""CometBFT's choice of proposers, step for step, so that it can be replayed in both directions."""

from typing import NamedTuple

from devnet.scenario.cometbft import Stake

_SPREAD_IN_TOTALS = 2  # priorities further apart than this are scaled down


class Priorities(NamedTuple):
    """As /validators gives them: the proposer of that height's round 0 has already paid."""

    stakes: list[Stake]
    each: list[int]

    @property
    def total(self) -> int:
        return sum([power for _, power in self.stakes])

    def advanced(self) -> tuple["Priorities", str]:
        """One turn on, with whose turn it is. Each round takes one, and so does each height."""
        each, total = self.each, self.total
        if (ratio := -((min(each) - max(each)) // (_SPREAD_IN_TOTALS * total))) > 1:
            each = [own // ratio if own >= 0 else -(-own // ratio) for own in each]  # towards 0
        mean = sum(each) // len(each)
        each = [own - mean + power for own, (_, power) in zip(each, self.stakes, strict=True)]
        highest = max(each)
        address, place = min(
            (self.stakes[place].address, place) for place, own in enumerate(each) if own == highest
        )
        each[place] -= total
        return Priorities(self.stakes, each), address

    def undone(self, proposer: str) -> "Priorities | None":
        """One turn back, or None if the last turn cannot have been this validator's."""
        total = self.total
        each = [
            own - power + total * (address == proposer)
            for own, (address, power) in zip(self.each, self.stakes, strict=True)
        ]
        earlier = Priorities(self.stakes, each)
        return earlier if earlier.advanced() == (self, proposer) else None

    def payers_since(self, earlier: "Priorities") -> list[str]:
        """Whose priority fell as it does with a turn. The two sets may differ."""
        before = dict(zip([address for address, _ in earlier.stakes], earlier.each, strict=True))
        total = self.total
        return [
            address
            for own, (address, power) in zip(self.each, self.stakes, strict=True)
            if address in before and 2 * (before[address] + power - own) > total
        ]
