"""Adversaries on the fast engine. They are asked and checked as on the full one."""

from collections.abc import Iterable
from random import Random
from typing import NoReturn, cast

from consensus.reputation import Standing
from consensus.reputation.ledger import Ledger
from devnet.faults.adversary import Adversary
from devnet.faults.conduct import Misconduct, as_validator
from devnet.faults.controlled import Controlled
from devnet.faults.fault import Fault
from devnet.faults.handler import Handler
from devnet.faults.outline import Outline, Outlined
from devnet.virtual.fast.chain import Chain


class Actor(Handler):
    """One fault on one node."""

    def __init__(self, fault: Fault, adversary: Adversary, seat: "Seat") -> None:
        self.outline = fault.nature.outline() if isinstance(fault.nature, Outlined) else Outline()
        self.seat = seat
        self.censored: frozenset[int] = frozenset()
        if (victims := self.outline.censored) is not None:
            self.censored = frozenset(map(seat.names.index, victims or seat.names)) - {seat.index}
        super().__init__(fault, adversary, cast(Controlled, seat))

    def follow(self, fault: Fault) -> None:
        super().follow(fault)
        self.seat.team, self.seat.heights = self.team, self.heights


class Seat:
    """An adversary's `me`: as much of `Controlled` as there is without frames and blocks."""

    def __init__(self, index: int, chain: Chain, chance: Random) -> None:
        self.index = index
        self.names = chain.names
        self.name = chain.names[index]
        self.powers = chain.powers.each
        self.quorum = chain.powers.quorum
        self.timing = chain.timing
        self.chance = chance
        self.team = frozenset([index])
        self.heights = range(0)
        self.turns = self.round = self.now_ms = 0
        self._chain = chain
        self._spare_ledger: Ledger | None = None

    @property
    def others(self) -> tuple[int, ...]:
        return tuple(each for each in range(len(self.names)) if each not in self.team)

    @property
    def height(self) -> int:
        return self._chain.height + 1

    @property
    def parent_time_ms(self) -> int:
        return self._chain.time_ms

    @property
    def standings(self) -> tuple[Standing, ...]:
        return tuple(self._chain.standings)

    def ledger(self) -> Ledger:
        self._spare_ledger = self._spare_ledger or self._chain.new_ledger()
        self._spare_ledger.restore(self._chain.snapshot())
        return self._spare_ledger

    def power_of(self, validators: Iterable[int]) -> int:
        return self._chain.powers.of(as_validator(each, self.names) for each in validators)

    def proposer(self, round: int) -> int:
        return self._chain.proposer(round)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(Controlled, name):
            raise AttributeError(f"'Controlled' object has no attribute {name!r}")
        raise Misconduct(f"used me.{name}, which only the full engine has")
