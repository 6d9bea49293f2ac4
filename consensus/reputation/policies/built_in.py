"""What a built-in policy declares: the settings that it reads, and how it treats a newcomer."""

from collections.abc import Sequence
from typing import ClassVar

from consensus.reputation.policy import Policy
from consensus.reputation.settings import Settings


class BuiltIn(Policy):
    READS: ClassVar[tuple[str, ...]]
    # Those of them that concern turns or evidence, which a score of bare outcomes lacks.
    READS_ON_A_CHAIN_ONLY: ClassVar[tuple[str, ...]] = ()
    NEWCOMER: ClassVar[str]  # words to follow "a newcomer"

    def __init__(self, validators: int, settings: Settings) -> None:
        raise NotImplementedError

    def change_powers(self, powers: Sequence[int]) -> None:
        """The record of one that has left stands still, so that leaving clears nothing."""
        raise NotImplementedError

    @classmethod
    def overruled(cls, settings: Settings) -> dict[str, str]:
        """The keys that other settings make idle, each with words to follow "does not read X"."""
        return {}
