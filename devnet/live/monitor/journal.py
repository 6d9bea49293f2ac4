"""What has happened, in words."""

from collections import deque
from functools import partial

import msgspec

from consensus.names import short_name
from consensus.reputation import ONE
from devnet.record.history import History
from node.errors import legible
from node.records import HeightRecord, PowerChange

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
        self.entries.append(Entry(number, height, legible(text)))

    def narrate(self, record: HeightRecord, history: History) -> None:
        """Tell of the height that the history has just taken in."""
        height, shown = record.height, partial(short_name, names=history.names)
        for index in record.missed:
            self.add(height, f"{shown(index)} missed its turn to propose")
        for index in record.accused:
            self.add(height, f"evidence that {shown(index)} equivocated is on the chain")
        for change in record.changes:
            self.add(height + 1, f"{shown(change.validator)} {_in_words(change, height, history)}")
        for index, exclusion in history.last_exclusion.items():
            if height not in (
                exclusion.out_height,
                exclusion.back_height,
                exclusion.proposed_height,
            ):
                continue
            name, weight = shown(index), f"weight {record.weights[index] / ONE:.2f}"
            if height == exclusion.out_height:
                self.add(height, f"{name} is excluded ({weight}): it {exclusion.cause}")
            elif height == exclusion.back_height and not exclusion.has_left:
                self.add(height, f"{name} may propose again ({weight})")
            elif height == exclusion.proposed_height:
                self.add(height, f"{name} proposed a block again")


def _in_words(change: PowerChange, after_height: int, history: History) -> str:
    if not change.power:
        return "leaves the validators"
    terms = history.terms(change.validator)
    if not terms or terms[-1][0] <= after_height:
        return f"now has power {change.power:,}"
    return f"{'joins' if len(terms) == 1 else 'returns'} with power {change.power:,}"
