"""What has happened, in words."""

from collections import deque
from collections.abc import Sequence

import msgspec

from consensus.reputation import ONE
from devnet.results.history import History
from node.records import HeightRecord

_KEPT_ENTRIES = 200


class Entry(msgspec.Struct, frozen=True):
    number: int
    height: int
    text: str


class Journal:
    def __init__(self) -> None:
        self.entries: deque[Entry] = deque(maxlen=_KEPT_ENTRIES)

    def add(self, height: int, text: str) -> None:
        number = self.entries[-1].number + 1 if self.entries else 1
        self.entries.append(Entry(number, height, text))

    def narrate(self, record: HeightRecord, history: History) -> None:
        """Tell of the height that the history has just taken in."""
        names, height = history.names, record.height
        for index in record.missed:
            self.add(height, f"{names[index]} missed its turn to propose")
        for index in record.accused:
            self.add(height, f"evidence that {names[index]} equivocated is on the chain")
        if height > 1:
            before = history.eligible[history.cell(height - 1, 0) : history.cell(height, 0)]
            self._narrate_eligibility(record, before, history)
        if self._is_first_block_since_return(record, history):
            self.add(height, f"{names[record.proposer]} proposed a block again")

    def _narrate_eligibility(
        self, record: HeightRecord, before: Sequence[int], history: History
    ) -> None:
        for index, (was, now) in enumerate(zip(before, record.eligible, strict=True)):
            if was == now:
                continue
            name, weight = history.names[index], f"weight {record.weights[index] / ONE:.2f}"
            if now:
                self.add(record.height, f"{name} may propose again ({weight})")
            else:
                cause = history.last_exclusion[index].cause
                self.add(record.height, f"{name} is excluded ({weight}): it {cause}")

    def _is_first_block_since_return(self, record: HeightRecord, history: History) -> bool:
        exclusion = history.last_exclusion.get(record.proposer)
        return exclusion is not None and exclusion.proposed_height == record.height
