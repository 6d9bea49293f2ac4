"""A chain's heights, kept as columns so that a million of them with 100 validators stay small."""

from array import array
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

from msgspec.structs import replace

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation.debts import Debt
from consensus.reputation.explanation import charges_in_words, time_in_words
from devnet.record.column import Column, with_one_more
from node.records import NO_FIGURE, HeightRecord, PowerChange

# What a validator did at a height. A greater mark says more, and so wins where heights merge.
UNSETTLED, VOTED, PROPOSED, MISSED_VOTE, MISSED_TURN, EQUIVOCATED = range(6)
AWAY = 2  # beside the False and True of `eligible`, for a validator with no power

_LOOK_BACK_HEIGHTS = 20


@dataclass
class Exclusion:
    validator: int
    out_height: int
    cause: str
    back_height: int | None = None
    proposed_height: int | None = None  # of its first block after coming back
    has_left: bool = False  # then `back_height` is its last height as a validator


class History:
    """Row h - 1 of each column is height h. Columns by validator have one row of n a height.

    Weights and eligibility are as they stand after the block, and so are for the next height's
    validators. One with no power there has `NO_FIGURE` and `AWAY`, and its mark stays `UNSETTLED`.
    """

    def __init__(self, names: Sequence[str], powers: Sequence[int] | None = None) -> None:
        """`powers` are those of the first height. A newcomer that is not named makes it wider."""
        self.names = names
        self.powers = list(powers or [1] * len(names))  # of the next height
        self.first_powers = list(self.powers)
        self.changes: list[tuple[int, PowerChange]] = []  # each with its first height
        self.latest: HeightRecord | None = None
        self.exclusions: list[Exclusion] = []
        self.last_exclusion: dict[int, Exclusion] = {}
        self.blocks = [0] * len(names)
        self.missed_turns = [0] * len(names)
        self.wasted_rounds = self.failed_rounds = 0
        self.times_ms = array("q")
        self.committed_ms = array("q")
        self.proposers = array("h")
        self.rounds = array("i")
        self.deciding_rounds = array("i")
        self.rates = Column(len(names))
        self.degrees = Column(len(names))
        self.weights = Column(len(names))
        self.eligible = bytearray()
        self.marks = bytearray()
        self._hashes = bytearray()

    @property
    def height(self) -> int:
        return len(self.times_ms)

    def snapshot(self) -> "History":
        """For another thread to chart, while this one grows and widens. Call it where it grows.

        The long columns are shared: they only grow, and widening replaces them.
        """
        still = copy(self)
        still.times_ms, still.changes = self.times_ms[:], self.changes[:]
        still.powers, still.first_powers = self.powers[:], self.first_powers[:]
        return still

    def hash_at(self, height: int) -> str:
        return self._hashes[32 * (height - 1) : 32 * height].hex()

    def cell(self, height: int, validator: int) -> int:
        return (height - 1) * len(self.names) + validator

    def terms(self, validator: int) -> list[tuple[int, int | None]]:
        """When it had power: the first height of each stretch, and the first after it."""
        terms: list[tuple[int, int | None]] = [(1, None)] * bool(self.first_powers[validator])
        for height, change in self.changes:
            if change.validator != validator:
                continue
            is_in = bool(terms) and terms[-1][1] is None
            if change.power and not is_in:
                terms.append((height, None))
            elif is_in and not change.power:
                terms[-1] = (terms[-1][0], height)
        return terms

    def append(self, record: HeightRecord) -> None:
        for change in record.changes:
            self._change(record.height + 1, change)
        self.latest = record = self._at_full_width(record)
        self._hashes += bytes.fromhex(record.hash)
        self.times_ms.append(record.time_ms)
        self.committed_ms.append(record.committed_ms or record.time_ms)
        self.proposers.append(record.proposer)
        self.rounds.append(record.round)
        self.deciding_rounds.append(record.deciding_round or record.round)
        self.rates.extend(self._hiding_the_absent(record.rates, NO_FIGURE))
        self.degrees.extend(self._hiding_the_absent(record.degrees, NO_FIGURE))
        self.weights.extend(self._hiding_the_absent(record.weights, NO_FIGURE))
        self.eligible.extend(self._hiding_the_absent(record.eligible, AWAY))
        self.blocks[record.proposer] += 1
        self.wasted_rounds += record.round
        self.failed_rounds += self.deciding_rounds[-1]
        for validator in record.missed:
            self.missed_turns[validator] += 1
        self._mark(record)
        self._track_exclusions(record)

    def _change(self, height: int, change: PowerChange) -> None:
        if change.validator == len(self.names):
            self._widen(change.name)
        self.powers[change.validator] = change.power
        self.changes.append((height, change))

    def _widen(self, name: str) -> None:
        width = len(self.names)
        self.rates, self.degrees, self.weights = (
            column.widened(NO_FIGURE) for column in (self.rates, self.degrees, self.weights)
        )
        self.eligible = with_one_more(self.eligible, width, bytearray([AWAY]))
        self.marks = with_one_more(self.marks, width, bytearray([UNSETTLED]))
        for figures in (self.powers, self.first_powers, self.blocks, self.missed_turns):
            figures.append(0)
        self.names = [*self.names, name]

    def _at_full_width(self, record: HeightRecord) -> HeightRecord:
        if not (lacking := len(self.names) - len(record.weights)):
            return record
        return replace(
            record,
            voted=record.voted and [*record.voted, *[None] * lacking],
            rates=record.rates + [NO_FIGURE] * lacking,
            degrees=record.degrees + [NO_FIGURE] * lacking,
            weights=record.weights + [NO_FIGURE] * lacking,
            eligible=record.eligible + [False] * lacking,
        )

    def _hiding_the_absent(self, figures: Sequence[int], filler: int) -> list[int]:
        if all(self.powers):
            return list(figures)
        return [each if power else filler for each, power in zip(figures, self.powers, strict=True)]

    def _mark(self, record: HeightRecord) -> None:
        row = bytearray(len(self.names))
        row[record.proposer] = PROPOSED
        for validator in record.missed:
            row[validator] = MISSED_TURN
        for validator in record.accused:
            row[validator] = EQUIVOCATED
        self.marks += row
        if record.voted:
            first = self.cell(record.height - SETTLEMENT_HEIGHTS, 0)
            cells = slice(first, first + len(self.names))
            settled = self.marks[cells].replace(bytes([UNSETTLED]), bytes([VOTED]))
            for validator in [each for each, voted in enumerate(record.voted) if not voted]:
                if record.voted[validator] is None:
                    settled[validator] = self.marks[first + validator]
                else:
                    settled[validator] = max(settled[validator], MISSED_VOTE)
            self.marks[cells] = settled

    def _track_exclusions(self, record: HeightRecord) -> None:
        last = self.last_exclusion.get(record.proposer)
        if last and last.back_height and not (last.proposed_height or last.has_left):
            last.proposed_height = record.height
        width = len(self.names)
        if self.eligible[-width:] == self.eligible[-2 * width : -width]:
            return
        for validator, eligible in enumerate(self.eligible[-width:]):
            last = self.last_exclusion.get(validator)
            if last and last.back_height is None:
                if eligible:
                    last.back_height, last.has_left = record.height, eligible == AWAY
            elif not eligible:
                cause = self._cause(validator, record.debts[validator] if record.debts else None)
                exclusion = Exclusion(validator, record.height, cause)
                self.last_exclusion[validator] = exclusion
                self.exclusions.append(exclusion)

    def _cause(self, validator: int, debt: Debt | None) -> str:
        heights = range(max(self.height - _LOOK_BACK_HEIGHTS, 0) + 1, self.height + 1)
        marks = {height: self.marks[self.cell(height, validator)] for height in heights}
        if (term := self.terms(validator)[-1])[0] == self.height + 1:
            return (
                "was new" if term == self.terms(validator)[0] else "came back with its old record"
            )
        if found := [height for height in heights if marks[height] == EQUIVOCATED]:
            return f"was shown to have equivocated at height {found[-1]}"
        if debt and debt.heights_until_within_credit:
            return (
                f"owed {time_in_words(debt.owed_ms)}, more than its credit of "
                f"{time_in_words(debt.credit_ms)}, for {charges_in_words(debt)}"
            )
        # Within its credit, a missed turn puts it out at once or not at all.
        turns = heights[-1:] if debt else heights
        if found := [height for height in turns if marks[height] == MISSED_TURN]:
            return f"missed its turn to propose at height {found[-1]}"
        if missed := [height for height in heights if marks[height] == MISSED_VOTE]:
            return f"missed {len(missed)} of its votes since height {missed[0]}"
        if debt and debt.owed_ms:
            return f"had just been over its credit, for {charges_in_words(debt)}"
        return "had too little weight"
