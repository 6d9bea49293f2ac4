"""What a built-in kind of fault says of itself, beyond what it does as an adversary."""

from enum import Enum, IntEnum
from random import Random
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from devnet.faults.adversary import Adversary

MAX_LINK_DELAY_MS = 60_000

Probability = Annotated[float, Meta(ge=0, le=1)]
Every = Annotated[int, Meta(ge=1)]
Direction = Literal["both", "in", "out"]
Names = tuple[str, ...]


class Process(Enum):
    """What the launcher, or the simulator, does to the node."""

    RUNS = "runs"
    KILLED = "killed"
    PAUSED = "paused"
    DOUBLED = "doubled"


class Depth(IntEnum):
    """Several faults on one node lie around its engine in this order."""

    SCHEME = 0
    BEHAVIOUR = 1
    LINK = 2
    BYTES = 3


class Kind(Adversary):
    """A dataclass, whose fields are its settings."""

    summary: ClassVar[str]  # it follows "The node"
    process: ClassVar = Process.RUNS
    depth: ClassVar = Depth.BEHAVIOUR
    is_harmless: ClassVar = False  # the node follows the protocol, and does not count against f
    is_mishap: ClassVar = False  # it can befall an honest node
    is_silent: ClassVar = False
    signs_twice: ClassVar = False  # of all others the simulator demands single signatures
    search_weight: ClassVar = 1  # how often the random search draws it

    @classmethod
    def random_settings(cls, chance: Random) -> dict[str, object]:
        """For the random search, whose runs last a few heights."""
        return {}

    def named_nodes(self) -> Names:
        """Those that its settings name."""
        return ()

    def sides(self) -> tuple[Names, ...]:
        """The groups between which it cuts all links. With any, it takes no nodes."""
        return ()

    def length(self) -> int | None:
        """In heights, if it goes by the height of each message and so must be known early."""
        return None

    def acts_after(self, heights: int) -> bool:
        """Whether it acts, so many heights into its span."""
        return True

    def link_delay_ms(self) -> int:
        """What a live run must allow for before it calls the chain stalled."""
        return 0
