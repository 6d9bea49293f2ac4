"""The one interface of faults, for live and simulated nodes alike. docs/adversaries.md uses it."""

from enum import Enum
from typing import Final

from consensus.chain.block import Block
from consensus.chain.messages import Vote
from consensus.gossip.frames import Frame
from devnet.faults.controlled import Controlled


class Skip(Enum):
    SKIP = "skip"


SKIP: Final = Skip.SKIP

Delay = int | Skip | None  # by so many milliseconds, for ever, or not at all


class Adversary:
    """Each of its validators runs an honest engine, and these methods stand around it.

    One that returns None lets things take their course. In the simulator one object acts for all
    its validators, and `me` is the one concerned.
    """

    clock_offset_ms = 0  # what its validators' clocks are ahead by

    def on_turn(self, me: Controlled) -> Delay:
        """It is time to propose."""
        return None

    def on_date(self, me: Controlled, time_ms: int) -> int | None:
        """The engine is about to write this time in a new block. Another may be returned."""
        return None

    def on_block(self, me: Controlled, block: Block) -> Block | None:
        """The engine has made a new block. Another that is returned is proposed in its place."""
        return None

    def on_vote(self, me: Controlled, vote: Vote) -> bytes | Skip | None:
        """The engine is about to sign this. A hash that is returned is voted for instead."""
        return None

    def on_report(self, me: Controlled, delay_ms: int) -> int | Skip | None:
        """The engine is about to report this delay in a precommit. Another may be returned."""
        return None

    def on_send(self, me: Controlled, peers: tuple[int, ...], frame: Frame) -> Delay:
        """The engine sends this. To alter or redirect it, call `me.send` and skip it."""
        return None

    def on_receive(self, me: Controlled, peer: int, frame: Frame) -> Delay:
        """This has arrived, and the engine has yet to see it."""
        return None

    def on_round(self, me: Controlled) -> None:
        """The validator has entered a round, or a height."""


HOOKS: Final = tuple(name for name in vars(Adversary) if name.startswith("on_"))
