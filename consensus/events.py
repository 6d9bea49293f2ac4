"""What goes into the engine, and what comes out."""

from collections.abc import Sequence
from typing import Protocol

import msgspec

from consensus.chain.chain import ChainUpdate
from consensus.chain.messages import Change
from consensus.pools.mempool import Admission
from consensus.signing_record import SigningRecord


class Event(msgspec.Struct, frozen=True):
    """Something that has happened to a node.

    A peer is named by its number on the chain. One that has none there is an observer, and any
    number that no validator has may stand for it.
    """


class Started(Event, frozen=True):
    pass


class PeerConnected(Event, frozen=True):
    peer: int


class PeerDisconnected(Event, frozen=True):
    peer: int


class FrameReceived(Event, frozen=True, gc=False):
    peer: int
    data: bytes


class TransactionsSubmitted(Event, frozen=True):
    transactions: Sequence[bytes]


class ChangeApproved(Event, frozen=True):
    """By this node's operator. One that the chain would refuse is ignored."""

    change: Change


# The rest are timers: the engine asks for each to come back after a delay.


class WaitedForPeers(Event, frozen=True):
    pass


class StepTimeout(Event, frozen=True):
    height: int
    round: int
    step: int


class ProposalDue(Event, frozen=True):
    height: int
    round: int


class RepairDue(Event, frozen=True):
    height: int
    count: int = 1  # here and below, how many peers to ask this time


class BlockOverdue(Event, frozen=True):
    height: int
    round: int
    block_hash: bytes
    count: int = 1


class CatchUpOverdue(Event, frozen=True):
    height: int
    count: int = 1


class FetchTimeout(Event, frozen=True):
    peer: int
    after: int
    request: int


class GossipDue(Event, frozen=True):
    pass


class Send(msgspec.Struct, frozen=True):
    peers: Sequence[int]
    kind: str
    data: bytes


class Effects(msgspec.Struct):
    """What the driver must do before the next event, in the order of these fields.

    The order is the safety argument. Updates come before the record, or a restart could find
    the record closed for a height that the chain still needs. Both come before any send, so
    that no peer sees a message which a restart would forget. If a write fails, the node stops.
    """

    updates: Sequence[ChainUpdate] = ()
    record: SigningRecord | None = None
    sends: list[Send] = []
    timers: list[tuple[int, Event]] = []  # each with its delay in ms
    disconnects: list[tuple[int, str]] = []  # each peer with the rule that it broke
    notes: list[str] = []  # for the log
    admissions: Sequence[Admission] = ()  # one for each submitted transaction


class Core(Protocol):
    """The engine, or something wrapped around it."""

    def handle(self, event: Event, now_ms: int, steady_ms: int | None = None) -> Effects:
        """`steady_ms` is by a clock that cannot jump. Virtual time needs no second one."""
