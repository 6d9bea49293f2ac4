"""The paper's model, where a validator owes the time that it cost, and fails until it has paid."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec

from consensus.crypto.draws import Draws
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation.debts import Books, Debt, Debts
from consensus.reputation.fixed import ONE, to_fixed
from consensus.reputation.policies.fuzzy import ForgetfulPolicy, Recent
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings
from consensus.reputation.timekeeper import Timekeeper, Times
from consensus.timing import Timing

_TOLERANCE = Decimal("0.1")
_CREDIT = Decimal(3)  # in missed turns
_DEAD = SETTLEMENT_HEIGHTS + 1  # heights with no vote
_OF_TURNS_AND_EVIDENCE = (
    "tolerance",
    "credit",
    "leeway_ms",
    "miss_penalty",
    "equivocation_probation",
)


class _Account(Recent):
    unheard_heights: int = 0  # since a block carried a vote of it, up to `_DEAD`


class RestitutionPolicy(ForgetfulPolicy):
    READS = (*ForgetfulPolicy.READS, *_OF_TURNS_AND_EVIDENCE)
    READS_ON_A_CHAIN_ONLY = (*ForgetfulPolicy.READS_ON_A_CHAIN_ONLY, *_OF_TURNS_AND_EVIDENCE)
    NEWCOMER = "starts at the neutral weight, with little credit, and earns more by each good turn"

    def __init__(self, validators: int, settings: Settings) -> None:
        super().__init__(settings)
        # With a blank past, a miss would count the same in a chain's youth as later on.
        weight, past = self._model.flawless_weight, b"\1" * settings.window
        self._accounts = [_Account(weight, outcomes=past) for _ in range(validators)]
        self._standings: list[Standing | None] = [None] * validators  # None where out of date
        self._just_missed: list[int] = []
        self._powers, self._timing = Powers([1] * validators), Timing()
        self._open_books()

    def set_powers(self, powers: Sequence[int]) -> None:
        self._powers = Powers(powers)
        self._open_books()

    def set_timing(self, timing: Timing) -> None:
        self._timing = timing
        self._open_books()

    def change_powers(self, powers: Sequence[int]) -> None:
        self._accounts += [_Account(self._model.neutral) for _ in powers[len(self._accounts) :]]
        self._standings = [None] * len(powers)
        self._powers = Powers(powers)
        self._timekeeper.change_powers(self._powers)
        self._debts.change_powers(self._powers)

    def observe(self, block: BlockFacts) -> None:
        losses = self._timekeeper.losses(block)
        self._debts.pass_height(losses, self._timekeeper.usual_height_ms)
        for loss in losses:
            if loss.ms and self._debts.excess_ns(loss.validator):  # or it would run up more
                self._penalise(loss.validator)
        excused = block.voters | block.absent  # from the suspicion of being dead
        for index, outcome in enumerate(block.settled):
            if outcome is None:
                self._standings[index] = None  # its debt may have been struck off
                continue
            account = self._accounts[index]
            is_heard = index in excused
            account.unheard_heights = 0 if is_heard else min(account.unheard_heights + 1, _DEAD)
            is_barred = account.probation_heights > 0 or self._debts.excess_ns(index) > 0
            account.probation_heights = max(account.probation_heights - 1, 0)
            self._count_for(index, outcome.voted and not is_barred)
        # One that misses its turn and a vote may be dead, and must not run up a debt meanwhile.
        for index in sorted({*self._just_missed, *block.missed} - excused):
            self._penalise(index)
        self._just_missed = [index for index in block.missed if index in excused]
        for index in block.accused:
            self._accounts[index].probation_heights = self._settings.equivocation_probation
            self._penalise(index)

    def standings(self) -> list[Standing]:
        return [known or self._stand(index) for index, known in enumerate(self._standings)]

    def order(self, height: int, draws: Draws) -> list[int]:
        """Of those who are out, the least indebted come first, and the dead last."""
        order = super().order(height, draws)
        candidates = sum([standing.eligible for standing in self.standings()])
        return order[:candidates] + sorted(order[candidates:], key=self._unfitness)

    def debts(self) -> list[Debt]:
        usual_height_ms = self._timekeeper.usual_height_ms
        return [self._debts.debt(each, usual_height_ms) for each in range(len(self._accounts))]

    def save(self) -> object:
        return self._accounts, self._just_missed, self._debts.books, self._timekeeper.times

    def restore(self, saved: Any) -> None:
        kinds = tuple[list[_Account], list[int], Books, Times]
        self._accounts, self._just_missed, self._debts.books, times = msgspec.convert(saved, kinds)
        self._timekeeper.restore(times)
        self._standings = [None] * len(self._accounts)

    def _open_books(self) -> None:
        settings = self._settings
        tolerance = to_fixed(_TOLERANCE if settings.tolerance is None else settings.tolerance)
        credit = to_fixed(_CREDIT if settings.credit is None else settings.credit)
        self._timekeeper = Timekeeper(self._powers, self._timing, settings.leeway_ms or 0)
        self._debts = Debts(self._powers, tolerance, credit, self._timekeeper.missed_turn_ms)

    def _count_for(self, index: int, success: bool) -> None:
        account = self._accounts[index]
        if success and account.rate == ONE and account.weight == self._model.flawless_weight:
            return  # nothing would change, as for most validators at most heights
        self._count(account, success)
        self._standings[index] = None

    def _penalise(self, index: int) -> None:
        self._standings[index] = None
        for _ in range(self._miss_penalty):
            self._count_for(index, success=False)

    def _stand(self, index: int) -> Standing:
        account, note = self._accounts[index], ""
        if account.probation_heights:
            note = f"probation for equivocation: {account.probation_heights} heights to go"
        elif self._debts.excess_ns(index):
            note = "it owes more time than its credit"
        standing = self._standings[index] = self._standing(account, bool(note), note)
        return standing

    def _unfitness(self, index: int) -> tuple[bool, bool, int]:
        account = self._accounts[index]
        excess_ns = self._debts.excess_ns(index)
        return account.unheard_heights == _DEAD, account.probation_heights > 0, excess_ns
