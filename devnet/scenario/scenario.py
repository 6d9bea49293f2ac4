"""A network, how long it runs, and what goes wrong in it."""

from typing import Annotated

from msgspec import Meta, field
from msgspec.structs import force_setattr

from consensus.errors import InputError
from consensus.power import Powers
from devnet.faults.fault import TWIN_SUFFIX, Fault
from devnet.faults.kind import Process
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.variant import Variant

SCENARIO_VERSION = 2
MAX_HEIGHTS = 1_000_000
MAX_FAULTS = 1000
MAX_VARIANTS = 1000


class Scenario(Blueprint, frozen=True, kw_only=True, omit_defaults=True):
    version: int = 1
    heights: Annotated[int, Meta(ge=1, le=MAX_HEIGHTS)]
    check_progress: bool = False
    faults: Annotated[tuple[Fault, ...], Meta(max_length=MAX_FAULTS)] = field(
        default=(), name="fault"
    )
    variants: Annotated[tuple[Variant, ...], Meta(max_length=MAX_VARIANTS)] = field(
        default=(), name="variant"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        names, twins = self.names, [name + TWIN_SUFFIX for name in self.twins()]
        faults = []
        for number, fault in enumerate(self.faults, start=1):
            try:
                faults.append(fault.with_full_names(names, twins))
                if fault.start > self.heights:
                    raise InputError(
                        f"from ({fault.start}) is past the last height ({self.heights}); "
                        "lower it, or raise heights"
                    )
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None
        force_setattr(self, "faults", tuple(faults))
        if self.check_progress and self.powers.of(self.faithful()) < self.powers.quorum:
            raise InputError(
                "check_progress needs more than two thirds of the power to be honest; "
                "remove it, or some faults"
            )

    def check(self) -> list[str]:
        warnings = super().check()
        for number, fault in enumerate(self.faults, start=1):
            try:
                fault.adversary()
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None
        if excess := excess_of_faults(self.powers, self._most_faulty_at_once()):
            warnings.append(f"at their worst, {excess}; the chain may stall or fork")
        return warnings

    def blueprint(self) -> Blueprint:
        return Blueprint(**{key: getattr(self, key) for key in Blueprint.__struct_fields__})

    def twins(self) -> list[str]:
        doubled = [fault for fault in self.faults if fault.nature.process is Process.DOUBLED]
        return [name for name in self.names if any(name in fault.nodes for fault in doubled)]

    def double_signers(self) -> set[str]:
        return {name for fault in self.faults if fault.nature.signs_twice for name in fault.nodes}

    def honest(self) -> list[int]:
        """The validators that no fault names; all of them, if every one is named."""
        named = {name for fault in self.faults for name in fault.nodes}
        unnamed = [index for index, name in enumerate(self.names) if name not in named]
        return unnamed or list(range(self.nodes))

    def faithful(self) -> list[int]:
        """The validators that follow the protocol, and are at worst hindered for a while."""
        faulty = {name for fault in self.faults if not fault.is_mishap for name in fault.nodes}
        return [index for index, name in enumerate(self.names) if name not in faulty]

    def disturbs(self, fault: Fault) -> bool:
        """Whether it hinders a faithful validator."""
        names = self.names
        return any(fault.involves(names[index]) for index in self.faithful())

    def _most_faulty_at_once(self) -> int:
        """Their power."""
        harmful = [fault for fault in self.faults if not fault.nature.is_harmless]
        interval_ms = self.timing().block_interval_ms
        moments = (
            {name for f in harmful if _may_cover(f, start, interval_ms) for name in f.nodes}
            for start in {fault.start for fault in harmful}
        )
        return max(map(self.power_of, moments), default=0)


def excess_of_faults(powers: Powers, faulty_power: int) -> str | None:
    """In words, if it is more than the protocol tolerates."""
    if faulty_power <= powers.tolerated:
        return None
    if powers.are_equal:
        faulty, tolerated = faulty_power // powers.each[0], powers.most_faulty
        amounts = f"{faulty} of {len(powers.each)} nodes, and the protocol tolerates {tolerated}"
    else:
        share = faulty_power / powers.total
        amounts = f"{share:.1%} of the power, and the protocol tolerates less than a third"
    return f"faults are on at {amounts}"


def _may_cover(fault: Fault, height: int, interval_ms: int) -> bool:
    if height < fault.start:
        return False
    if (last_height := fault.last_height()) is not None:
        return height <= last_height
    if (duration_ms := fault.duration_ms()) is None:
        return True
    soonest_ms = (height - fault.start - 1) * interval_ms
    return soonest_ms < fault.after_ms() + duration_ms
