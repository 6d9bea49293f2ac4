"""What a policy is told, what it answers, and the protocol that it implements."""

from collections.abc import Sequence
from typing import Any, Protocol

import msgspec

from consensus.codec import Record
from consensus.crypto.draws import Draws


class Outcome(Record, frozen=True, gc=False):
    """How one validator did at one height."""

    voted: bool
    missed_turn: bool = False
    equivocated: bool = False

    @property
    def success(self) -> bool:
        return self.voted and not self.missed_turn and not self.equivocated


class BlockFacts(msgspec.Struct, frozen=True, kw_only=True):
    """What one committed block shows. Validators are numbered from 0, as they joined."""

    height: int
    proposer: int | None = None  # None where there is no chain: in a score or a forecast
    missed: tuple[int, ...] = ()  # their turn to propose this block came and went
    accused: tuple[int, ...] = ()  # this block holds evidence against them
    voters: frozenset[int] = frozenset()  # this block carries a precommit of theirs
    # Everyone's outcome for the height that this block settles; None for one with no power then.
    settled: tuple[Outcome | None, ...] = ()
    time_ms: int | None = None  # this block's, which is only its proposer's word
    # Who proposed the block that this one settles, and how long its voters agree that it took.
    settled_proposer: int | None = None
    delay_ms: int | None = None
    settled_round: int = 0  # the highest of its precommits, which may be one liar's word
    absent: frozenset[int] = frozenset()  # no power at the height before, so no vote is due


class Standing(Record, frozen=True, gc=False):
    """Where one validator stands. The numbers run from 0 to `ONE`."""

    weight: int
    eligible: bool
    label: str
    rate: int | None = None
    degree: int | None = None
    reinforcement: str = ""
    note: str = ""


class Policy(Protocol):
    """Made by `factory(validators: int, settings: Settings)`. It must be deterministic.

    One that has a method `set_powers(powers)` is told the validators' powers before all else, and
    one that has `set_timing(timing)` the block interval and the timeouts.

    Only one that has `change_powers(powers)` lets validators join and leave. That is called between
    `observe` and `order` whenever the next height has other powers. The list is longer for a
    newcomer, and has 0 for one that has left. `restore` is preceded by the powers of then.
    """

    def observe(self, block: BlockFacts) -> None:
        """Take in the next committed block."""

    def standings(self) -> Sequence[Standing]:
        """One for each validator."""

    def order(self, height: int, draws: Draws) -> Sequence[int]:
        """All validators, once each, in the order in which they get that height's rounds."""

    def save(self) -> object:
        """All that it remembers, as integers, text, bytes, lists, and dicts with text keys."""

    def restore(self, saved: Any) -> None:
        """Continue from what `save` returned."""
