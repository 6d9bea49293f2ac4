"""A scenario's `[[change]]` tables: validators that join, leave, or get another power."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from consensus.codec import Document
from consensus.errors import InputError, naming, suggestion
from consensus.limits import CHANGE_DELAY_HEIGHTS, MAX_TOTAL_POWER, MAX_VALIDATORS
from consensus.names import full_name, is_short_form, short_names
from consensus.power import Powers
from devnet.scenario.members import Member, check_names

# Changes are approved one by one: a precommit gives the approval, and the next block carries it.
HEIGHTS_PER_APPROVAL = 2
_SPARE_HEIGHTS = 10


def heights_for_changes(count: int) -> int:
    """The first height at which so many can all be in force."""
    return count and HEIGHTS_PER_APPROVAL * count + CHANGE_DELAY_HEIGHTS


class PlannedChange(Document, frozen=True, omit_defaults=True):
    at: Annotated[int, Meta(ge=1)]  # the first height with the new power
    validator: str
    power: Annotated[int, Meta(ge=0, le=MAX_TOTAL_POWER)]
    region: str | None = None  # of a newcomer


class ChangePlan:
    """Checked changes, in the order in which they are approved and take effect."""

    def __init__(self, first: Sequence[Member], changes: Sequence[PlannedChange]) -> None:
        self.newcomers: list[Member] = []  # each with the power that it joins with
        self.changes: list[PlannedChange] = []  # with full names
        self.powers: list[Powers] = []  # after each change, by number
        self._first = first
        self._power_of = {member.name: member.power for member in first}
        for number, change in sorted(enumerate(changes, start=1), key=lambda each: each[1].at):
            with naming(f"change {number}"):
                self._add(change)

    def approval_heights(self) -> list[int]:
        """From which height the operators approve each, so that all are in force on time."""
        heights: list[int] = []
        for change in reversed(self.changes):
            before_the_next = [each - 2 * HEIGHTS_PER_APPROVAL for each in heights[-1:]]
            heights.append(min([change.at - _SPARE_HEIGHTS, *before_the_next]))
        return [max(height, 1) for height in reversed(heights)]

    def soonest_heights(self) -> list[int]:
        """When each is in force, if no fault holds its approvals up."""
        return [
            max(change.at, heights_for_changes(number))
            for number, change in enumerate(self.changes, start=1)
        ]

    def powers_at(self, height: int) -> Powers | None:
        """None before the first change."""
        done = bisect_right(self.changes, height, key=lambda change: change.at)
        return self.powers[done - 1] if done else None

    def _add(self, change: PlannedChange) -> None:
        powers, name = self._power_of, self._full_name(change.validator)
        if name not in powers:
            self._admit(change)
        elif change.region is not None:
            raise InputError(f"{name} has its region already; only a newcomer takes one")
        elif powers[name] == change.power:
            raise InputError(f"{name} has the power {change.power} by then already; remove this")
        powers[name] = change.power
        if not any(powers.values()):
            raise InputError(f"{name} is the last validator by then; let another join before it")
        self.changes.append(replace(change, validator=name))
        self.powers.append(Powers(list(powers.values())))

    def _admit(self, change: PlannedChange) -> None:
        if not change.power:
            known = suggestion(change.validator, short_names(list(self._power_of)))
            raise InputError(f"there is no validator {change.validator!r:.90} to remove; {known}")
        if len(self._power_of) == MAX_VALIDATORS:
            raise InputError(
                f"a chain has at most {MAX_VALIDATORS} validators in its life; "
                "bring back one that has left"
            )
        self.newcomers.append(Member(change.validator, change.power, change.region))
        check_names([*self._first, *self.newcomers])

    def _full_name(self, given: str) -> str:
        """Only the short form stands for a long name, since its first letters may be a new one."""
        return full_name(given, list(self._power_of)) if is_short_form(given) else given
