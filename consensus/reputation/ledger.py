"""One node's reputation ledger: a policy, fed one committed block at a time."""

from collections.abc import Iterable, Sequence

import msgspec

from consensus.codec import Record, encode
from consensus.crypto.draws import Draws
from consensus.crypto.hashing import tagged_hash
from consensus.crypto.race import Race
from consensus.errors import BrokenInvariant, InputError
from consensus.power import Powers
from consensus.reputation.debts import Debt
from consensus.reputation.policies import make_policy
from consensus.reputation.policies.restitution import RestitutionPolicy
from consensus.reputation.policy import BlockFacts, Outcome, Standing
from consensus.reputation.settings import Settings
from consensus.timing import Timing
from consensus.user_code import Factory
from consensus.versions import SCORING_POLICY


class Snapshot(Record, frozen=True):
    """The ledger after one block: enough to show it, and to continue from it."""

    height: int
    memory: bytes
    standings: tuple[Standing, ...]
    settled: tuple[Outcome, ...]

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
        self._everyone = list(range(validators))
        self._name = policy
        self._policy = make_policy(policy, validators, settings or Settings())
        self._height = 0
        self._settled: tuple[Outcome, ...] = ()
        self._powers = None if powers is None else Powers(list(powers)).each
        if self._powers is not None:
            if len(self._powers) != validators:
                raise InputError(f"got {len(self._powers)} powers; give {validators}")
            if set_powers := getattr(self._policy, "set_powers", None):
                set_powers(self._powers)
        if set_timing := getattr(self._policy, "set_timing", None):
            set_timing(timing or Timing())

    def record(self, outcomes: Sequence[bool | int]) -> Sequence[Standing]:
        """Take one round of outcomes, one for each validator, where there is no chain."""
        if len(outcomes) != len(self._everyone):
            raise InputError(f"got {len(outcomes)} outcomes; give {len(self._everyone)}")
        if others := set(outcomes) - {0, 1}:
            raise InputError(f"got the outcome {others.pop()!r}; give 0, 1, False or True")
        self.observe(
            BlockFacts(
                height=self._height + 1,
                voters=frozenset(index for index, good in enumerate(outcomes) if good),
                settled=tuple(Outcome(bool(good)) for good in outcomes),
            )
        )
        return self.standings()

    def observe(self, block: BlockFacts) -> None:
        self._policy.observe(block)
        self._height, self._settled = block.height, block.settled

    def standings(self) -> Sequence[Standing]:
        return self._policy.standings()

    def debts(self) -> Sequence[Debt] | None:
        """What each validator owes, under a policy that keeps such books."""
        return self._policy.debts() if isinstance(self._policy, RestitutionPolicy) else None

    def order(self, seed: bytes) -> tuple[int, ...]:
        """All validators, in the order in which they get a round of the next height."""
        draws = Draws(seed) if self._powers is None else Race(seed, self._powers)
        order = tuple(self._policy.order(self._height + 1, draws))
        if len(order) != len(self._everyone) or not set(order).issuperset(self._everyone):
            raise BrokenInvariant(f"the order of policy {self._name} must hold each validator once")
        return order

    def snapshot(self) -> Snapshot:
        memory = encode(self._policy.save())
        return Snapshot(self._height, memory, tuple(self.standings()), self._settled)

    def restore(self, snapshot: Snapshot) -> None:
        self._policy.restore(msgspec.msgpack.decode(snapshot.memory))
        self._height, self._settled = snapshot.height, snapshot.settled


def score(
    outcomes: Iterable[bool | int],
    policy: str | Factory = SCORING_POLICY,
    settings: Settings | None = None,
) -> list[Standing]:
    """One validator's standing after each of its outcomes."""
    ledger = Ledger(1, policy, settings)
    return [ledger.record([outcome])[0] for outcome in outcomes]
