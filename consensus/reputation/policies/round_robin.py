"""CometBFT with equal voting power: everyone takes turns, whatever they do."""

from collections.abc import Sequence
from typing import Any

from consensus.crypto.draws import Draws
from consensus.reputation.fixed import ONE
from consensus.reputation.policies.built_in import BuiltIn
from consensus.reputation.policy import BlockFacts, Standing
from consensus.reputation.settings import Settings


def rotated(validators: Sequence[int], height: int) -> list[int]:
    first = (height - 1) % len(validators) if validators else 0
    return [*validators[first:], *validators[:first]]


class RoundRobinPolicy(BuiltIn):
    READS = ()

    def __init__(self, validators: int, settings: Settings) -> None:
        self._validators = validators

    def observe(self, block: BlockFacts) -> None:
        """Behaviour makes no difference."""

    def standings(self) -> list[Standing]:
        return [Standing(ONE, True, "trusted")] * self._validators

    def order(self, height: int, draws: Draws) -> list[int]:
        return rotated(range(self._validators), height)

    def save(self) -> object:
        return None

    def restore(self, saved: Any) -> None:
        """There is nothing to remember."""
