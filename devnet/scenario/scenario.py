"""A network, how long it runs, and what goes wrong in it."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated

from msgspec import Meta, field
from msgspec.structs import force_setattr, replace

from consensus.codec import UNSTATED
from consensus.errors import InputError, naming
from consensus.power import Powers
from consensus.reputation.ledger import Ledger, takes_no_changes
from consensus.versions import VERSIONS
from devnet.faults.fault import TWIN_SUFFIX, Fault
from devnet.faults.kind import Process
from devnet.faults.kinds.flaky import Flaky
from devnet.faults.traces.periods import format_periods, roughly
from devnet.faults.traces.recording import Stage
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.changes import ChangePlan, PlannedChange
from devnet.scenario.forecast import (
    expected_height_ms,
    expected_length_ms,
    faulty_at,
    most_by_heights,
    most_by_time,
)
from devnet.scenario.members import Member
from devnet.scenario.variant import Variant

SCENARIO_VERSION = 2
MAX_HEIGHTS = 1_000_000
MAX_FAULTS = 1000
MAX_VARIANTS = 1000
MAX_CHANGES = 1000


class Scenario(Blueprint, frozen=True, kw_only=True, omit_defaults=True, dict=True):
    version: int = 1
    policy: str = UNSTATED
    heights: Annotated[int, Meta(ge=1, le=MAX_HEIGHTS)]
    check_progress: bool = False
    faults: Annotated[tuple[Fault, ...], Meta(max_length=MAX_FAULTS)] = field(
        default=(), name="fault"
    )
    variants: Annotated[tuple[Variant, ...], Meta(max_length=MAX_VARIANTS)] = field(
        default=(), name="variant"
    )
    changes: Annotated[tuple[PlannedChange, ...], Meta(max_length=MAX_CHANGES)] = field(
        default=(), name="change"
    )

    def __post_init__(self) -> None:
        if self.policy is UNSTATED:
            force_setattr(self, "policy", VERSIONS[self.version].default_policy)
        super().__post_init__()
        for number, change in enumerate(self.changes, start=1):
            if change.at > self.heights:
                raise InputError(
                    f"change {number}: at ({change.at}) is past the last height ({self.heights}); "
                    "lower it, or raise heights"
                )
        names = self.names
        # Groups come last, since they may name the twins that other faults make.
        self._revise_faults(lambda fault: fault if fault.groups else fault.with_full_names(names))
        twins = [name + TWIN_SUFFIX for name in self.twins()]
        self._revise_faults(lambda fault: self._fitted(fault.with_full_names(names, twins)))
        if self.check_progress and any(
            powers.of(self.faithful()) < powers.quorum
            for powers in (self.powers, *self.plan.powers)
        ):
            raise InputError(
                "check_progress needs more than two thirds of the power to be honest; "
                "remove it, or some faults"
            )

    @cached_property
    def plan(self) -> ChangePlan:
        return ChangePlan(self.first_members, self.changes)

    @property
    def members(self) -> tuple[Member, ...]:
        return (*self.first_members, *self.plan.newcomers)

    @property
    def powers(self) -> Powers:
        """At the start. There is one for each member, so those who join later have 0."""
        return Powers([*super().powers.each, *[0] * len(self.plan.newcomers)])

    def check(self) -> list[str]:
        warnings = super().check() + self._check_changes()
        for number, fault in enumerate(self.faults, start=1):
            with naming(f"fault {number}"):
                fault.adversary()
        return warnings + self._warnings_of_excess()

    def blueprint(self) -> Blueprint:
        return Blueprint(**{key: getattr(self, key) for key in Blueprint.__struct_fields__})

    def twins(self) -> list[str]:
        doubled = [fault for fault in self.faults if fault.nature.process is Process.DOUBLED]
        return [name for name in self.names if any(name in fault.nodes for fault in doubled)]

    def double_signers(self) -> set[str]:
        return {name for fault in self.faults if fault.nature.signs_twice for name in fault.nodes}

    def honest(self) -> list[int]:
        """The validators with no fault but outages; else those that are only flaky; else all.

        A trace may name nearly all, and the few that it spares would stand for nobody.
        """
        faults = [fault for fault in self.faults if not fault.outages]
        worse = [fault for fault in faults if not isinstance(fault.nature, Flaky)]
        return self._spared_by(faults) or self._spared_by(worse) or list(range(len(self.members)))

    def faithful(self) -> list[int]:
        """The validators that follow the protocol, and are at worst hindered for a while."""
        return self._spared_by([fault for fault in self.faults if not fault.is_mishap])

    def disturbs(self, fault: Fault) -> bool:
        """Whether it hinders a faithful validator."""
        names = self.names
        return any(fault.involves(names[index]) for index in self.faithful())

    def takes_changes(self) -> bool:
        """Whether its policy does."""
        return Ledger(self.nodes, self.policy, self.reputation, self.first_powers).takes_changes

    def _check_changes(self) -> list[str]:
        plan = self.plan
        if plan.changes and not self.takes_changes():
            return [f"{takes_no_changes(self.policy)}; the run goes on without the changes"]
        return [
            f"the change of {change.validator} comes at height {soonest} at the soonest, not at "
            f"{change.at}, since the validators must first approve each change on the chain"
            for change, soonest in zip(plan.changes, plan.soonest_heights(), strict=True)
            if soonest > change.at
        ][:1]

    def _spared_by(self, faults: list[Fault]) -> list[int]:
        named = {name for fault in faults for name in fault.nodes}
        return [index for index, name in enumerate(self.names) if name not in named]

    def _revise_faults(self, revised: Callable[[Fault], Fault]) -> None:
        faults = []
        for number, fault in enumerate(self.faults, start=1):
            with naming(f"fault {number}"):
                faults.append(revised(fault))
        force_setattr(self, "faults", tuple(faults))

    def _fitted(self, fault: Fault) -> Fault:
        """With the trace that it names, if any, written out for these validators and heights."""
        if fault.start > self.heights:
            raise InputError(
                f"from ({fault.start}) is past the last height ({self.heights}); "
                "lower it, or raise heights"
            )
        if fault.recording is None:
            return fault
        try:
            height_ms = expected_height_ms(self)
        except InputError:
            return fault  # the library has yet to look the regions up, and then builds it anew
        validators = list(dict.fromkeys(fault.nodes)) or self.names
        length_ms = expected_length_ms(fault, self.heights, height_ms)
        down = fault.recording.staged(Stage(validators, length_ms, height_ms))
        texts = {name: format_periods(periods) for name, periods in down.items()}
        return replace(fault, nodes=(), settings={"down": texts})

    def _warnings_of_excess(self) -> list[str]:
        warnings = []
        harmful = [fault for fault in self.faults if not fault.nature.is_harmless]
        lasting = [fault for fault in harmful if not fault.outages]
        if self.changes and (warning := self._excess_among_changes(lasting)):
            return [warning]
        faulty_power = 0 if self.changes else most_by_heights(lasting, self)
        if traces := [fault for fault in harmful if fault.outages]:
            down_power, moment_ms = most_by_time(traces, self)
            if down_power > self.powers.tolerated:
                warnings.append(
                    f"outages take {down_power / self.powers.total:.1%} of the power down at once, "
                    f"about {roughly(moment_ms)} into the run; no block comes while a third is down"
                )
            else:
                faulty_power = max(faulty_power, most_by_time(harmful, self)[0])
        if excess := excess_of_faults(self.powers, faulty_power):
            warnings.append(f"at their worst, {excess}; the chain may stall or fork")
        return warnings

    def _excess_among_changes(self, faults: list[Fault]) -> str | None:
        names = self.names
        for height in sorted({*(f.start for f in faults), *(each.at for each in self.changes)}):
            powers = self.plan.powers_at(height) or self.powers
            faulty_power = powers.of(map(names.index, faulty_at(height, faults, self)))
            if excess := excess_of_faults(powers, faulty_power):
                return f"at height {height}, {excess}; the chain may stall or fork"
        return None


def excess_of_faults(powers: Powers, faulty_power: int) -> str | None:
    """In words, if it is more than the protocol tolerates."""
    if faulty_power <= powers.tolerated:
        return None
    if powers.are_equal:
        faulty, tolerated = faulty_power // max(powers.each), powers.most_faulty
        amounts = f"{faulty} of {len(powers.present)} nodes, and the protocol tolerates {tolerated}"
    else:
        share = faulty_power / powers.total
        amounts = f"{share:.1%} of the power, and the protocol tolerates less than a third"
    return f"faults are on at {amounts}"
