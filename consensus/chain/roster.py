"""Who the validators are, and what power each has at each recent or coming height."""

from functools import cached_property

from msgspec.structs import replace

from consensus.chain.messages import Change
from consensus.codec import Record
from consensus.crypto import vrf
from consensus.errors import Rejected
from consensus.genesis import Genesis
from consensus.limits import (
    CHANGE_DELAY_HEIGHTS,
    EVIDENCE_MAX_AGE_HEIGHTS,
    MAX_CHANGE_LEAD_HEIGHTS,
    MAX_TOTAL_POWER,
    MAX_VALIDATORS,
)
from consensus.names import full_name
from consensus.power import Powers


class Step(Record, frozen=True):
    """An approved change: from this height on, the validator has this power."""

    height: int
    validator: int
    power: int


class Approval(Record, frozen=True):
    """One validator's, for a change that has no quorum yet."""

    validator: int
    height: int  # of the precommit that gave it
    change: Change


class Membership(Record, frozen=True):
    """How the validators differ from those of the genesis. It is a part of the chain's state."""

    newcomers: tuple[tuple[str, bytes], ...] = ()  # names and keys, numbered on from the genesis
    powers: tuple[int, ...] = ()  # before the steps; empty while they are those of the genesis
    steps: tuple[Step, ...] = ()  # in order; one is forgotten once no evidence can be that old
    approvals: tuple[Approval, ...] = ()
    approved_changes: int = 0
    approved_height: int = 0  # of the block that approved the latest


class Roster:
    """A genesis and a membership, read together. A validator keeps its number for good."""

    def __init__(self, genesis: Genesis, membership: Membership | None = None) -> None:
        self.genesis = genesis
        self.membership = membership = membership or Membership()
        self.names = (*genesis.names, *[name for name, _ in membership.newcomers])
        self.keys = (*genesis.keys, *[key for _, key in membership.newcomers])
        self._after_steps = {0: Powers(membership.powers) if membership.powers else genesis.powers}

    def powers_at(self, height: int) -> Powers:
        """Right from the oldest height that evidence may have, to two after the last block."""
        return self._after(sum([step.height <= height for step in self.membership.steps]))

    @cached_property
    def upcoming(self) -> Powers:
        """Once every approved change is in force."""
        return self._after(len(self.membership.steps))

    def index_of(self, name: str) -> int:
        return self.names.index(full_name(name, self.names))

    def number_of(self, public_key: bytes) -> int | None:
        return self.keys.index(public_key) if public_key in self.keys else None

    def upcoming_power(self, name: str) -> int:
        return self.upcoming.each[self.names.index(name)] if name in self.names else 0

    def check(self, change: Change, height: int) -> None:
        """Whether the block of this height could approve it."""
        name, powers, former = change.name, self.upcoming, self.upcoming_power(change.name)
        if name not in self.names:
            self._check_newcomer(change)
        elif self.keys[self.names.index(name)] != change.public_key:
            raise Rejected(f"the name {name} belongs to another key; a new key needs a new name")
        if change.power == former:
            now = f"the power {former:,}" if former else "no power"
            raise Rejected(f"{name} has {now} already, so there is nothing to change")
        if (total := powers.total - former + change.power) == 0:
            raise Rejected(f"{name} is the last validator; add another before it leaves")
        if total > MAX_TOTAL_POWER:
            raise Rejected(
                f"the powers would add up to {total:,}, over {MAX_TOTAL_POWER:,}; give less"
            )
        if change.not_before > height + MAX_CHANGE_LEAD_HEIGHTS:
            raise Rejected(
                f"height {change.not_before:,} is over {MAX_CHANGE_LEAD_HEIGHTS:,} away; "
                "approve it later"
            )

    def with_change(self, change: Change, height: int) -> "Roster":
        """After the block of this height has approved one that passes `check`."""
        membership, names = self.membership, self.names
        if change.name not in names:
            newcomers = (*membership.newcomers, (change.name, change.public_key))
            membership, names = replace(membership, newcomers=newcomers), (*names, change.name)
        # Never before an earlier one, since it was checked against the set that those lead to.
        earlier = [step.height for step in membership.steps[-1:]]
        due = max(height + CHANGE_DELAY_HEIGHTS, change.not_before, *earlier)
        membership = replace(
            membership,
            steps=(*membership.steps, Step(due, names.index(change.name), change.power)),
            approved_changes=membership.approved_changes + 1,
            approved_height=height,
        )
        return Roster(self.genesis, membership)

    def without_old_steps(self, height: int) -> "Roster":
        steps, oldest = self.membership.steps, height - EVIDENCE_MAX_AGE_HEIGHTS
        if not steps or steps[0].height > oldest:
            return self
        kept = tuple([step for step in steps if step.height > oldest])
        powers = self.powers_at(oldest).each
        return Roster(self.genesis, replace(self.membership, powers=powers, steps=kept))

    def _check_newcomer(self, change: Change) -> None:
        # Each name is also a folder's, and some disks do not tell capitals from small letters.
        if alike := [name for name in self.names if name.casefold() == change.name.casefold()]:
            raise Rejected(f"there is a validator {alike[0]} already; choose another name")
        if (owner := self.number_of(change.public_key)) is not None:
            raise Rejected(f"that key is {self.names[owner]}'s; a new name needs a new key")
        if not vrf.is_usable_key(change.public_key):
            raise Rejected(f"the public key of {change.name} is no Ed25519 key; copy it again")
        if len(self.names) >= MAX_VALIDATORS:
            raise Rejected(
                f"this chain has had {MAX_VALIDATORS} validators, which is the most; "
                "bring back one that has left, or start a new chain"
            )

    def _after(self, steps: int) -> Powers:
        if steps not in self._after_steps:
            each = list(self._after_steps[0].each)
            for step in self.membership.steps[:steps]:
                each[step.validator : step.validator + 1] = [step.power]  # or appends a newcomer
            self._after_steps[steps] = Powers(each)
        return self._after_steps[steps]
