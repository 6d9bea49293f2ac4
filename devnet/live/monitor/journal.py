"""What has happened, in words."""

from collections import deque
from collections.abc import Sequence

import msgspec

from consensus.reputation import ONE
from devnet.record.history import History
from node.errors import legible
from node.records import HeightRecord

_KEPT_ENTRIES = 200


class Entry(msgspec.Struct, frozen=True):
    number: int
    height: int
    text: str


class Journal:
    def __init__(self, short_names: Sequence[str]) -> None:
        self._names = short_names
        self.entries: deque[Entry] = deque(maxlen=_KEPT_ENTRIES)

    def add(self, height: int, text: str) -> None:
        number = self.entries[-1].number + 1 if self.entries else 1
        self.entries.append(Entry(number, height, legible(text)))

    def narrate(self, record: HeightRecord, history: History) -> None:
        """Tell of the height that the history has just taken in."""
        names, height = self._names, record.height
        for index in record.missed:
            self.add(height, f"{names[index]} missed its turn to propose")
        for index in record.accused:
            self.add(height, f"evidence that {names[index]} equivocated is on the chain")
        for index, exclusion in history.last_exclusion.items():
            name, weight = names[index], f"weight {record.weights[index] / ONE:.2f}"
            if height == exclusion.out_height:
                self.add(height, f"{name} is excluded ({weight}): it {exclusion.cause}")
            elif height == exclusion.back_height:
                self.add(height, f"{name} may propose again ({weight})")
            elif height == exclusion.proposed_height:
                self.add(height, f"{name} proposed a block again")
