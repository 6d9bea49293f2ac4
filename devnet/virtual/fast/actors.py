"""Adversaries on the fast engine. They are asked and checked as on the full one."""

from collections.abc import Iterable
from random import Random
from typing import NoReturn, cast

from consensus.reputation import Standing
from consensus.reputation.ledger import Ledger
from consensus.voting.signer import NO_NUMBER
from devnet.faults.adversary import Adversary
from devnet.faults.conduct import Misconduct, as_validator
from devnet.faults.controlled import NOT_YET_THERE, Controlled
from devnet.faults.fault import Fault
from devnet.faults.handler import Handler
from devnet.faults.outline import Outline, Outlined
from devnet.virtual.fast.chain import Chain


class Actor(Handler):
    """One fault on one node."""

    def __init__(
        self, fault: Fault, adversary: Adversary, node: int, chain: Chain, chance: Random
    ) -> None:
        nodes = chain.roster.nodes
        self.outline = fault.nature.outline() if isinstance(fault.nature, Outlined) else Outline()
        self.seat = Seat(node, self, chain, chance)
        self.censored: frozenset[int] = frozenset()
        if (victims := self.outline.censored) is not None:
            self.censored = frozenset(map(nodes.index, victims or nodes)) - {node}
        super().__init__(fault, adversary, cast(Controlled, self.seat))


class Seat:
    """An adversary's `me`: as much of `Controlled` as there is without frames and blocks."""

    def __init__(self, node: int, handler: Handler, chain: Chain, chance: Random) -> None:
        self.node = node
        self.name = chain.roster.nodes[node]
        self.timing = chain.timing
        self.chance = chance
        self.turns = self.round = self.now_ms = 0
        self._handler = handler
        self._chain = chain
        self._roster = chain.roster
        self._spare_ledger: Ledger | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self._roster.names

    @property
    def index(self) -> int:
        return self.node if self.node < len(self._roster.names) else NO_NUMBER

    @property
    def powers(self) -> tuple[int, ...]:
        return self._roster.padded(self._roster.powers)

    @property
    def parent_powers(self) -> tuple[int, ...]:
        return self._roster.padded(self._roster.parent_powers)

    @property
    def quorum(self) -> int:
        return self._roster.powers.quorum

    @property
    def team(self) -> frozenset[int]:
        return self._handler.team

    @property
    def heights(self) -> range:
        return self._handler.heights

    @property
    def others(self) -> tuple[int, ...]:
        team = self.team
        return tuple(each for each in range(len(self.names)) if each not in team)

    @property
    def height(self) -> int:
        return self._chain.height + 1

    @property
    def parent_time_ms(self) -> int:
        return self._chain.time_ms

    @property
    def standings(self) -> tuple[Standing, ...]:
        standings = tuple(self._chain.standings)
        return standings + (NOT_YET_THERE,) * (len(self.names) - len(standings))

    def ledger(self) -> Ledger:
        self._spare_ledger = self._spare_ledger or self._chain.new_ledger()
        self._spare_ledger.restore(self._chain.snapshot())
        return self._spare_ledger

    def power_of(self, validators: Iterable[int]) -> int:
        return self._roster.powers.of(as_validator(each, self.names) for each in validators)

    def proposer(self, round: int) -> int:
        return self._chain.proposer(round)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(Controlled, name):
            raise AttributeError(f"'Controlled' object has no attribute {name!r}")
        raise Misconduct(f"used me.{name}, which only the full engine has")
