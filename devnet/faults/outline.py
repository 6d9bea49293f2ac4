"""What a built-in kind of fault does to frames, votes and blocks, for an engine that has none."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable


@dataclass(frozen=True)
class Outline:
    out_ms: int = 0  # by which all that the node sends is delayed
    in_ms: int = 0
    is_mute: bool = False
    has_empty_blocks: bool = False
    censored: tuple[str, ...] | None = None  # whose precommits its blocks lack; () is all others
    spoils_precommits: bool = False  # its `on_vote` leaves prevotes alone, and names no block


@runtime_checkable
class Outlined(Protocol):
    """A kind whose hooks, other than those of times, do no more than its outline says."""

    def outline(self) -> Outline: ...
