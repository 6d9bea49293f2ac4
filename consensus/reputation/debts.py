"""What each validator owes for the time that it cost, and how that wears off or is struck off."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from consensus.power import Powers
from consensus.reputation.fixed import ONE
from consensus.reputation.timekeeper import Cause, Loss

NS_PER_MS = 10**6  # debts are in ns, since a tiny validator pays a tiny part of a ms a height
REMEMBERED_CHARGES = 8

_FULL_CREDITS = 16  # that all the power starts with; each validator has from a half to one
_NEWCOMERS_IN_A_FULL_CREDIT = 12  # a new key must not bring a new credit worth having
_LARGE_LOSSES_IN_A_MISSED_TURN = 4
_TROUBLED_TURNS = 3  # for so many of its turns, a validator's large loss counts as recent
_CALM_HEIGHTS = 2  # with no large loss, which end a spell
_QUIET_HEIGHTS = 8  # with no large loss, after which none counts as recent
_LARGEST_DEBT_NS = 2**62  # that can be saved


class Charge(NamedTuple):
    height: int
    cause: Cause
    ms: int


class Debt(NamedTuple):
    """One validator's, for people to read. The forecasts assume that it loses no more time."""

    owed_ms: int
    credit_ms: int
    charges: tuple[Charge, ...]  # the latest of those that are not paid in full, oldest first
    heights_until_within_credit: int
    heights_until_paid: int


class Tab(msgspec.Struct, array_like=True, gc=False):
    credit_ns: int
    owed_ns: int = 0
    charges: tuple[Charge, ...] = ()
    troubled_turns: int = 0
    recent_ns: int = 0  # what it has been charged since its trouble began
    is_spared: bool = False  # it owed little when the present spell began
    overdraft_ns: int = 0  # by which a spell has raised its credit


class Books(msgspec.Struct, array_like=True):
    """All that `Debts` remembers."""

    tabs: list[Tab]
    quiet_heights: int = _QUIET_HEIGHTS  # since the last large loss, up to that many


class Debts:
    def __init__(self, powers: Powers, tolerance: int, credit: int, missed_turn_ms: int) -> None:
        """The tolerance, and the credit in missed turns, are in billionths."""
        self._powers = powers
        self._tolerance = tolerance
        self._full_credit_ns = credit * missed_turn_ms * NS_PER_MS // ONE
        self._large_ms = missed_turn_ms // _LARGE_LOSSES_IN_A_MISSED_TURN
        self.books = Books([Tab(self._first_credit_ns(power)) for power in powers.each])

    def change_powers(self, powers: Powers) -> None:
        newcomers = powers.each[len(self.books.tabs) :]
        credit_ns = self._full_credit_ns // _NEWCOMERS_IN_A_FULL_CREDIT
        self.books.tabs += [Tab(credit_ns) for _ in newcomers]
        self._powers = powers

    def excess_ns(self, validator: int) -> int:
        """What it owes beyond its credit."""
        tab = self.books.tabs[validator]
        return max(tab.owed_ns - tab.credit_ns - tab.overdraft_ns, 0)

    def pass_height(self, losses: Sequence[Loss], usual_height_ms: int) -> None:
        books = self.books
        for validator, tab in enumerate(books.tabs):
            if tab.owed_ns and validator in self._powers:
                self._reduce(tab, self._instalment_ns(validator, usual_height_ms))
        largest_ms = max([loss.ms for loss in losses], default=0)
        self._follow_spell(has_large_loss=largest_ms > self._large_ms)
        for loss in losses:
            self._charge(tab := books.tabs[loss.validator], loss)
            if not tab.owed_ns:  # the time that it might have cost earns it credit instead
                earned_ns = self._tolerated_ns(usual_height_ms)
                tab.credit_ns = min(tab.credit_ns + earned_ns, self._full_credit_ns)
        if largest_ms:
            self._strike_off_common_trouble()
            self._strike_off_common_debt()

    def debt(self, validator: int, usual_height_ms: int) -> Debt:
        tab = self.books.tabs[validator]
        instalment_ns = self._instalment_ns(validator, usual_height_ms)
        return Debt(
            owed_ms=_rounded_up(tab.owed_ns, NS_PER_MS),
            credit_ms=_rounded_up(tab.credit_ns + tab.overdraft_ns, NS_PER_MS),
            charges=tab.charges,
            heights_until_within_credit=_rounded_up(self.excess_ns(validator), instalment_ns),
            heights_until_paid=_rounded_up(tab.owed_ns, instalment_ns),
        )

    def _first_credit_ns(self, power: int) -> int:
        """Or a large network would have to bear three missed turns of each bad validator."""
        full_ns = self._full_credit_ns
        return min(
            max(full_ns * _FULL_CREDITS * power // self._powers.total, full_ns // 2), full_ns
        )

    def _tolerated_ns(self, usual_height_ms: int) -> int:
        return self._tolerance * max(usual_height_ms, 1) * NS_PER_MS // ONE

    def _instalment_ns(self, validator: int, usual_height_ms: int) -> int:
        """Never nothing, so that nobody is out for ever. One that has left pays none, and its
        forecasts assume that it returns with the mean power.
        """
        powers = self._powers
        power = powers.each[validator] or powers.total // len(powers.present)
        return max(self._tolerated_ns(usual_height_ms) * power // powers.total, 1)

    def _follow_spell(self, has_large_loss: bool) -> None:
        """A short slowdown of the network hits too few validators to tell it from an attack.

        So one spell bars nobody who owed little before it, though the debt stays. A newcomer
        must first earn as much credit as the smallest of the first validators had.
        """
        books = self.books
        if has_large_loss and not self._is_in_spell():
            for tab in books.tabs:
                is_established = tab.credit_ns >= self._full_credit_ns // 2
                tab.is_spared = is_established and 2 * tab.owed_ns < tab.credit_ns
        if books.quiet_heights == _QUIET_HEIGHTS - 1 and not has_large_loss:
            # Or those who are out would stay troubled, and be let off when a few others slip.
            for tab in books.tabs:
                tab.troubled_turns = 0
        books.quiet_heights = 0 if has_large_loss else min(books.quiet_heights + 1, _QUIET_HEIGHTS)

    def _is_in_spell(self) -> bool:
        return self.books.quiet_heights < _CALM_HEIGHTS

    def _charge(self, tab: Tab, loss: Loss) -> None:
        is_large = loss.ms > self._large_ms
        if is_large and not tab.troubled_turns:
            tab.recent_ns = 0
        tab.troubled_turns = _TROUBLED_TURNS if is_large else max(tab.troubled_turns - 1, 0)
        if not loss.ms:
            return
        tab.owed_ns = min(tab.owed_ns + loss.ms * NS_PER_MS, _LARGEST_DEBT_NS)
        tab.recent_ns = min(tab.recent_ns + loss.ms * NS_PER_MS, tab.owed_ns)
        tab.charges = (*tab.charges, Charge(loss.height, loss.cause, loss.ms))[-REMEMBERED_CHARGES:]
        if tab.is_spared and self._is_in_spell():
            tab.overdraft_ns = max(tab.owed_ns - tab.credit_ns, tab.overdraft_ns)

    def _strike_off_common_trouble(self) -> None:
        """When most of the power has just lost time, the network is to blame for all of that."""
        tabs = self.books.tabs
        troubled = [index for index, tab in enumerate(tabs) if tab.troubled_turns]
        if 2 * self._powers.of(troubled) <= self._powers.total:
            return
        for tab in (tabs[each] for each in troubled):
            recent_ms, tab.recent_ns = tab.recent_ns // NS_PER_MS, 0
            tab.charges = _without_the_newest(tab.charges, recent_ms)
            self._reduce(tab, recent_ms * NS_PER_MS)

    def _strike_off_common_debt(self) -> None:
        """Everyone is let off as much, for its power, as each validator of some quorum owes."""
        tabs, powers = self.books.tabs, self._powers
        debtors = [index for index in powers.present if tabs[index].owed_ns]
        if powers.of(debtors) < powers.quorum:
            return
        debtors.sort(key=lambda each: -tabs[each].owed_ns * powers.total // powers.each[each])
        least = powers.first_to_reach(powers.quorum, debtors)[-1]
        common_ns = tabs[least].owed_ns
        for each in debtors:
            self._reduce(tabs[each], common_ns * powers.each[each] // powers.each[least])

    @staticmethod
    def _reduce(tab: Tab, amount_ns: int) -> None:
        """The oldest charges are paid first."""
        tab.owed_ns = max(tab.owed_ns - amount_ns, 0)
        if tab.owed_ns <= tab.credit_ns:
            tab.overdraft_ns = 0
        while tab.charges and sum([each.ms for each in tab.charges[1:]]) * NS_PER_MS >= tab.owed_ns:
            tab.charges = tab.charges[1:]


def _without_the_newest(charges: tuple[Charge, ...], amount_ms: int) -> tuple[Charge, ...]:
    while charges and charges[-1].ms <= amount_ms:
        charges, amount_ms = charges[:-1], amount_ms - charges[-1].ms
    return charges


def _rounded_up(amount: int, unit: int) -> int:
    return -(-amount // unit)
