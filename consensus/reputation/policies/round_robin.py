"""CometBFT's rotation: everyone takes turns in proportion to its power, whatever it does."""

from collections.abc import Sequence
from typing import Any

from consensus.crypto.draws import Draws
from consensus.power import Powers
from consensus.reputation.fixed import ONE
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.rotation import Rotation, RotationByPower
from consensus.reputation.settings import Settings


class RoundRobinPolicy(BuiltIn):
    READS = ()
    NEWCOMER = "starts at the back of the rotation"

    def __init__(self, validators: int, settings: Settings) -> None:
        self._validators = validators
        self._present: Sequence[int] = range(validators)
        self._rotation = Rotation()

    def set_powers(self, powers: Sequence[int]) -> None:
        self._rotation = RotationByPower(powers)

    def change_powers(self, powers: Sequence[int]) -> None:
        self._validators, self._present = len(powers), Powers(powers).present
        self._rotation.change_powers(powers)

    def observe(self, block: BlockFacts) -> None:
        self._rotation.advance(self._present)

    def standings(self) -> list[Standing]:
        return [Standing(ONE, True, "trusted")] * self._validators

    def order(self, height: int, draws: Draws) -> list[int]:
        return self._rotation.order(self._present, height)

    def save(self) -> object:
        return self._rotation.priorities

    def restore(self, saved: Any) -> None:
        self._rotation.priorities = saved
