"""What a built-in policy declares of its settings, so that one given in vain gets a warning."""

from typing import ClassVar

from consensus.reputation.policy import Policy
from consensus.reputation.settings import Settings


class BuiltIn(Policy):
    READS: ClassVar[tuple[str, ...]]
    # Those of them that concern turns or evidence, which a score of bare outcomes lacks.
    READS_ON_A_CHAIN_ONLY: ClassVar[tuple[str, ...]] = ()

    def __init__(self, validators: int, settings: Settings) -> None:
        raise NotImplementedError

    @classmethod
    def overruled(cls, settings: Settings) -> dict[str, str]:
        """The keys that other settings make idle, each with words to follow "does not read X"."""
        return {}
