"""One node's reputation ledger: a policy, fed one committed block at a time."""

from collections.abc import Iterable, Sequence

import msgspec
from msgspec.structs import replace

from consensus.codec import Record, encode
from consensus.crypto.draws import Draws
from consensus.crypto.hashing import tagged_hash
from consensus.crypto.race import Race
from consensus.errors import BrokenInvariant, InputError
from consensus.power import Powers
from consensus.reputation.debts import Debt
from consensus.reputation.policies import make_policy
from consensus.reputation.policies.restitution import RestitutionPolicy
from consensus.reputation.policy import BlockFacts, Outcome, Policy, Standing
from consensus.reputation.settings import Settings
from consensus.timing import Timing
from consensus.user_code import Factory
from consensus.versions import SCORING_POLICY

ABSENT = "absent"  # the label of a validator that has left
# Marks a memory that also holds the powers. Until they change it has the form of version 1.
_WITH_POWERS = 1


class Snapshot(Record, frozen=True):
    """The ledger after one block: enough to show it, and to continue from it."""

    height: int
    memory: bytes
    standings: tuple[Standing, ...]
    settled: tuple[Outcome | None, ...]

    def digest(self) -> bytes:
        # Labels and notes are left out, so that their wording can improve without a fork.
        verdicts = [(standing.weight, standing.eligible) for standing in self.standings]
        return tagged_hash(b"reputation", encode((self.height, self.memory, verdicts)))


class Ledger:
    def __init__(
        self,
        validators: int,
        policy: str | Factory = SCORING_POLICY,
        settings: Settings | None = None,
        powers: Iterable[int] | None = None,
        timing: Timing | None = None,
    ) -> None:
        """Without `powers` it orders proposers as a chain of version 1 does."""
        self._name = policy
        self._settings = settings or Settings()
        self._timing = timing or Timing()
        self._first_count = validators
        self._first_powers = None if powers is None else _all_present(list(powers), validators)
        self._count = validators
        self._powers = self._first_powers
        self._height = 0
        self._settled: tuple[Outcome | None, ...] = ()
        self._start_policy()

    @property
    def takes_changes(self) -> bool:
        return self._powers is not None and hasattr(self._policy, "change_powers")

    @property
    def powers(self) -> Sequence[int] | None:
        """Those of the next height."""
        return None if self._powers is None else self._powers.each

    def change_powers(self, powers: Iterable[int]) -> None:
        """From the next height on. Newcomers go at the end, and one that leaves has 0."""
        change = getattr(self._policy, "change_powers", None)
        if self._powers is None or change is None:
            raise InputError(
                "this ledger takes no changes; give it powers, and a policy with change_powers"
            )
        changed = Powers(list(powers))
        if len(changed.each) < self._count:
            raise InputError(
                f"got {len(changed.each)} powers; give {self._count} or more, 0 for one that left"
            )
        self._powers, self._count = changed, len(changed.each)
        change(changed.each)
        if self._settled:
            self._settled += (None,) * (self._count - len(self._settled))

    def record(self, outcomes: Sequence[bool | int]) -> Sequence[Standing]:
        """Take one round of outcomes, one for each validator, where there is no chain."""
        if len(outcomes) != self._count:
            raise InputError(f"got {len(outcomes)} outcomes; give {self._count}")
        if others := set(outcomes) - {0, 1}:
            raise InputError(f"got the outcome {others.pop()!r}; give 0, 1, False or True")
        absent = self._absent()
        self.observe(
            BlockFacts(
                height=self._height + 1,
                voters=frozenset(index for index, good in enumerate(outcomes) if good) - absent,
                settled=tuple(
                    None if index in absent else Outcome(bool(good))
                    for index, good in enumerate(outcomes)
                ),
                absent=absent,
            )
        )
        return self.standings()

    def observe(self, block: BlockFacts) -> None:
        self._policy.observe(block)
        self._height, self._settled = block.height, block.settled

    def standings(self) -> Sequence[Standing]:
        standings = self._policy.standings()
        if not (absent := self._absent()):
            return standings
        return [
            replace(each, eligible=False, label=ABSENT, reinforcement="")
            if index in absent
            else each
            for index, each in enumerate(standings)
        ]

    def debts(self) -> Sequence[Debt] | None:
        """What each validator owes, under a policy that keeps such books."""
        return self._policy.debts() if isinstance(self._policy, RestitutionPolicy) else None

    def order(self, seed: bytes) -> tuple[int, ...]:
        """All who have power, in the order in which they get a round of the next height."""
        powers = self._powers
        draws = Draws(seed) if powers is None else Race(seed, powers.each)
        order = tuple(self._policy.order(self._height + 1, draws))
        present = range(self._count) if powers is None else powers.present
        if absent := self._absent():
            order = tuple([each for each in order if each not in absent])
        if len(order) != len(present) or not set(order).issuperset(present):
            raise BrokenInvariant(f"the order of policy {self._name} must hold each validator once")
        return order

    def snapshot(self) -> Snapshot:
        memory = encode(self._policy.save())
        if self._powers is not self._first_powers:
            memory = encode(msgspec.msgpack.Ext(_WITH_POWERS, encode((self.powers, memory))))
        return Snapshot(self._height, memory, tuple(self.standings()), self._settled)

    def restore(self, snapshot: Snapshot) -> None:
        saved, powers = msgspec.msgpack.decode(snapshot.memory), None
        if isinstance(saved, msgspec.msgpack.Ext):
            powers, memory = msgspec.msgpack.decode(saved.data, type=tuple[tuple[int, ...], bytes])
            saved = msgspec.msgpack.decode(memory)
        if powers != (None if self._powers is self._first_powers else self.powers):
            self._start_policy()  # it cannot be told to forget a validator
            if powers is not None:
                self.change_powers(powers)
        self._policy.restore(saved)
        self._height, self._settled = snapshot.height, snapshot.settled

    def _absent(self) -> frozenset[int]:
        return frozenset() if self._powers is None else self._powers.absent_of(self._count)

    def _start_policy(self) -> None:
        self._count, self._powers = self._first_count, self._first_powers
        self._policy: Policy = make_policy(self._name, self._count, self._settings)
        if self._powers is not None and (set_powers := getattr(self._policy, "set_powers", None)):
            set_powers(self._powers.each)
        if set_timing := getattr(self._policy, "set_timing", None):
            set_timing(self._timing)


def takes_no_changes(policy: str) -> str:
    return (
        f"policy {policy} has no method change_powers, so its chain keeps its validators; "
        "see docs/custom-policies.md"
    )


def _all_present(powers: Sequence[int], validators: int) -> Powers:
    if 0 in powers:
        raise InputError("a power is no whole number above 0; give each validator one")
    if len(powers) != validators:
        raise InputError(f"got {len(powers)} powers; give {validators}")
    return Powers(powers)


def score(
    outcomes: Iterable[bool | int],
    policy: str | Factory = SCORING_POLICY,
    settings: Settings | None = None,
) -> list[Standing]:
    """One validator's standing after each of its outcomes."""
    ledger = Ledger(1, policy, settings)
    return [ledger.record([outcome])[0] for outcome in outcomes]
