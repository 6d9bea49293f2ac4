"""What each validator owes for the time that it cost, and how that wears off."""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from consensus.power import Powers
from consensus.reputation.fixed import ONE
from consensus.reputation.timekeeper import Cause, Loss

NS_PER_MS = 10**6  # debts are in ns, since a tiny validator pays a tiny part of a ms a height
REMEMBERED_CHARGES = 8

_TROUBLED_TURNS = 3  # for so many of its turns, a large loss counts as recent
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
    owed_ns: int = 0
    charges: tuple[Charge, ...] = ()
    troubled_turns: int = 0
    recent_ns: int = 0  # what it has been charged since its trouble began


class Debts:
    def __init__(self, powers: Powers, tolerance: int, credit_ms: int) -> None:
        """`tolerance` is in billionths."""
        self.tabs = [Tab() for _ in powers.each]
        self._powers = powers
        self._tolerance = tolerance
        self._credit_ns = credit_ms * NS_PER_MS

    def exceeds_credit(self, validator: int) -> bool:
        return self.tabs[validator].owed_ns > self._credit_ns

    def pass_height(self, losses: Iterable[Loss], usual_height_ms: int) -> None:
        for validator, tab in enumerate(self.tabs):
            if tab.owed_ns:
                _reduce(tab, self._instalment_ns(validator, usual_height_ms))
        has_charged = False
        for loss in losses:
            _charge(self.tabs[loss.validator], loss, is_large=loss.ms > usual_height_ms)
            has_charged |= loss.ms > 0
        if has_charged:
            self._strike_off_common_trouble()
            self._strike_off_common_debt()

    def debt(self, validator: int, usual_height_ms: int) -> Debt:
        tab, instalment_ns = self.tabs[validator], self._instalment_ns(validator, usual_height_ms)
        excess_ns = max(tab.owed_ns - self._credit_ns, 0)
        return Debt(
            owed_ms=_rounded_up(tab.owed_ns, NS_PER_MS),
            credit_ms=self._credit_ns // NS_PER_MS,
            charges=tab.charges,
            heights_until_within_credit=_rounded_up(excess_ns, instalment_ns),
            heights_until_paid=_rounded_up(tab.owed_ns, instalment_ns),
        )

    def _instalment_ns(self, validator: int, usual_height_ms: int) -> int:
        """Never nothing, so that nobody is out for ever."""
        power, total = self._powers.each[validator], self._powers.total
        return max(
            self._tolerance * max(usual_height_ms, 1) * NS_PER_MS * power // (ONE * total), 1
        )

    def _strike_off_common_trouble(self) -> None:
        """When most of the power has just lost time, the network is to blame for all of that."""
        troubled = [index for index, tab in enumerate(self.tabs) if tab.troubled_turns]
        if 2 * self._powers.of(troubled) > self._powers.total:
            for validator in troubled:
                tab = self.tabs[validator]
                _reduce(tab, tab.recent_ns, is_paid=False)
                tab.recent_ns = 0

    def _strike_off_common_debt(self) -> None:
        """Everyone is let off as much, for its power, as each of some quorum owes."""
        tabs, powers = self.tabs, self._powers
        debtors = [index for index, tab in enumerate(tabs) if tab.owed_ns]
        if powers.of(debtors) < powers.quorum:
            return
        debtors.sort(key=lambda each: -tabs[each].owed_ns * powers.total // powers.each[each])
        least = powers.first_to_reach(powers.quorum, debtors)[-1]
        common_ns = tabs[least].owed_ns
        for each in debtors:
            _reduce(tabs[each], common_ns * powers.each[each] // powers.each[least])


def _charge(tab: Tab, loss: Loss, is_large: bool) -> None:
    if is_large and not tab.troubled_turns:
        tab.recent_ns = 0
    tab.troubled_turns = _TROUBLED_TURNS if is_large else max(tab.troubled_turns - 1, 0)
    if loss.ms:
        tab.owed_ns = min(tab.owed_ns + loss.ms * NS_PER_MS, _LARGEST_DEBT_NS)
        tab.recent_ns = min(tab.recent_ns + loss.ms * NS_PER_MS, tab.owed_ns)
        tab.charges = (*tab.charges, Charge(loss.height, loss.cause, loss.ms))[-REMEMBERED_CHARGES:]


def _reduce(tab: Tab, amount_ns: int, is_paid: bool = True) -> None:
    """What is paid goes to the oldest charges. What is struck off for trouble is the newest."""
    tab.owed_ns = max(tab.owed_ns - amount_ns, 0)
    charges = tab.charges
    while not is_paid and charges and amount_ns >= charges[-1].ms * NS_PER_MS:
        charges, amount_ns = charges[:-1], amount_ns - charges[-1].ms * NS_PER_MS
    while charges and sum([each.ms for each in charges[1:]]) * NS_PER_MS >= tab.owed_ns:
        charges = charges[1:]
    tab.charges = charges


def _rounded_up(amount: int, unit: int) -> int:
    return -(-amount // unit)
