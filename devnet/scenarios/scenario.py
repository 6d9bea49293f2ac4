"""A network, how long it runs, and what goes wrong in it."""

from typing import Annotated

from msgspec import Meta, field

from consensus.errors import InputError
from consensus.genesis import tolerated_faults
from devnet.blueprint import Blueprint
from devnet.faults.conditions import Conditions
from devnet.faults.kinds import HARMLESS_KINDS, TWIN_SUFFIX, Fault

SCENARIO_VERSION = 1
MAX_HEIGHTS = 1_000_000
MAX_FAULTS = 1000


class Scenario(Blueprint, frozen=True, kw_only=True, omit_defaults=True):
    version: int = SCENARIO_VERSION
    heights: Annotated[int, Meta(ge=1, le=MAX_HEIGHTS)]
    network: Conditions = Conditions()
    faults: Annotated[tuple[Fault, ...], Meta(max_length=MAX_FAULTS)] = field(
        default=(), name="fault"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        twins = [name + TWIN_SUFFIX for name in self.nodes_with("twin")]
        for number, fault in enumerate(self.faults, start=1):
            try:
                fault.check_names(self.names, twins)
                if fault.start > self.heights:
                    raise InputError(
                        f"from ({fault.start}) is past the last height ({self.heights}); "
                        "lower it, or raise heights"
                    )
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None

    def check(self) -> list[str]:
        warnings = super().check()
        faulty, tolerated = self._most_faulty_at_once(), tolerated_faults(self.nodes)
        if faulty > tolerated:
            warnings.append(
                f"up to {faulty} of {self.nodes} nodes are faulty at once, and the protocol "
                f"tolerates {tolerated}; the chain may stall or fork"
            )
        return warnings

    def blueprint(self) -> Blueprint:
        return Blueprint(**{key: getattr(self, key) for key in Blueprint.__struct_fields__})

    def nodes_with(self, *kinds: str) -> list[str]:
        named = {name for fault in self.faults if fault.kind in kinds for name in fault.nodes}
        return [name for name in self.names if name in named]

    def honest(self) -> list[int]:
        """The validators that no fault names; all of them, if every one is named."""
        named = {name for fault in self.faults for name in fault.nodes}
        unnamed = [index for index, name in enumerate(self.names) if name not in named]
        return unnamed or list(range(self.nodes))

    def _most_faulty_at_once(self) -> int:
        harmful = [fault for fault in self.faults if fault.kind not in HARMLESS_KINDS]
        return max(
            (
                len({name for each in harmful if _covers(each, fault.start) for name in each.nodes})
                for fault in harmful
            ),
            default=0,
        )


def _covers(fault: Fault, height: int) -> bool:
    last_height = fault.last_height()
    return fault.start <= height and (last_height is None or height <= last_height)
