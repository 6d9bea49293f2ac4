"""What an adversary can see and do. It controls its own validators, and nothing else."""

from collections.abc import Callable, Iterable
from random import Random
from typing import Protocol, TypeVar, cast

from msgspec.structs import replace

from consensus.chain.block import Block, Decided
from consensus.chain.chain import Chain
from consensus.chain.messages import Proposal, Vote, signed_bytes
from consensus.chain.state import new_ledger
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.gossip.frames import Frame
from consensus.reputation import Standing
from consensus.reputation.ledger import ABSENT, Ledger
from consensus.timing import Timing
from devnet.faults import conduct
from devnet.faults.conduct import Misconduct

NOT_YET_THERE = Standing(0, False, ABSENT)

Signable = TypeVar("Signable", bound=Vote | Proposal | Block)


class Hands(Protocol):
    """How one fault on one node carries out what its adversary asks."""

    heights: range
    turns: int
    is_healed: bool

    @property
    def team(self) -> frozenset[int]: ...

    @property
    def now_ms(self) -> int: ...

    def has_been_linked(self, peer: int) -> bool: ...

    def decided(self, height: int) -> Decided: ...

    def send(self, peers: tuple[int, ...], frame: Frame | bytes) -> None: ...

    def after(self, delay_ms: int, action: Callable[[], object]) -> None: ...

    def hang_up(self, peer: int) -> None: ...


class Controlled:
    """One validator in an adversary's hands. Validators are numbered from 0, as they joined."""

    def __init__(
        self, name: str, hands: Hands, engine: Engine, key: PrivateKey, chance: Random
    ) -> None:
        self.name: str = name
        self.timing: Timing = engine.chain.genesis.timing
        self.chance: Random = chance
        self._hands = hands
        self._engine = engine
        self._chain: Chain = engine.chain
        self._key = key
        self._spare_ledger: Ledger | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Of all validators so far, also those that have left."""
        return self._chain.roster.names

    @property
    def index(self) -> int:
        return self._engine.index

    @property
    def powers(self) -> tuple[int, ...]:
        """At this height. One that has left, or is about to join, has 0."""
        each = self._chain.powers.each
        return each + (0,) * (len(self.names) - len(each))

    @property
    def parent_powers(self) -> tuple[int, ...]:
        each = self._chain.roster.powers_at(self.height - 1).each
        return each + (0,) * (len(self.names) - len(each))

    @property
    def quorum(self) -> int:
        """In power."""
        return self._chain.powers.quorum

    @property
    def team(self) -> frozenset[int]:
        """The validators that this adversary has now."""
        return self._hands.team

    @property
    def others(self) -> tuple[int, ...]:
        return tuple(each for each in range(len(self.names)) if each not in self.team)

    @property
    def peers(self) -> tuple[int, ...]:
        """Those to which this validator has a link. An observer's number may have no name."""
        return self._engine.peers

    @property
    def heights(self) -> range:
        """Those for which the fault was ordered."""
        return self._hands.heights

    @property
    def turns(self) -> int:
        """How often it has been asked to propose under this fault, the present turn included."""
        return self._hands.turns

    @property
    def now_ms(self) -> int:
        return self._hands.now_ms

    @property
    def height(self) -> int:
        """The one being decided."""
        return self._chain.state.height + 1

    @property
    def round(self) -> int:
        return self._engine.round

    @property
    def parent_time_ms(self) -> int:
        return self._chain.state.time_ms

    @property
    def standings(self) -> tuple[Standing, ...]:
        standings = self._chain.state.ledger.standings
        return standings + (NOT_YET_THERE,) * (len(self.names) - len(standings))

    def ledger(self) -> Ledger:
        """A copy to play forward, as it is after the last block. Each call resets the same one."""
        self._spare_ledger = self._spare_ledger or new_ledger(self._chain.genesis)
        self._spare_ledger.restore(self._chain.state.ledger)
        return self._spare_ledger

    def power_of(self, validators: Iterable[int]) -> int:
        return self._chain.powers.of(conduct.as_validator(each, self.names) for each in validators)

    def proposer(self, round: int) -> int:
        """Of that round of this height."""
        return self._chain.state.proposer(round)

    def proposer_after(self, block: Block) -> int:
        """Who gets the first turn of the next height, if this block is decided."""
        if block.height != self.height:
            raise Misconduct(f"asked who follows block {block.height} at height {self.height}")
        return self._chain.order_after(block)[0]

    def decided(self, height: int) -> Decided:
        if not 1 <= height < self.height:
            raise Misconduct(f"asked for block {height} at height {self.height}")
        return self._hands.decided(height)

    def sign(self, message: Signable) -> Signable:
        """With this validator's key, and no care for what it has signed before."""
        if self._hands.is_healed:
            raise Misconduct(f"tried to sign for {self.name}, which is honest again")
        if isinstance(message, Block):
            return cast(Signable, message.signed_with(self.sign(message.first_proposal)))
        conduct.check_signer(message, self.index, self.team, self.names)
        signature = self._key.sign(signed_bytes(message, self._chain.genesis.hash))
        return replace(message, signature=signature)

    def encode(self, frame: Frame) -> bytes:
        return encode(frame)

    def send(self, peers: Iterable[int], frame: Frame | bytes) -> None:
        """To those of the peers that it has a link to. Bytes go to the wire as they are."""
        wanted = list(map(self._as_peer, peers))
        if not isinstance(frame, bytes):
            self._check_for_forgery(frame)
        if linked := tuple(peer for peer in wanted if peer in self.peers):
            self._hands.send(linked, frame)

    def after(self, delay_ms: int, action: Callable[[], object]) -> None:
        """Call it then, unless the fault has ended."""
        if not callable(action):
            raise Misconduct(f"gave after {action!r}, where it takes a function to call later")
        self._hands.after(conduct.as_delay_ms(delay_ms), action)

    def hang_up(self, peer: int) -> None:
        self._hands.hang_up(self._as_peer(peer))

    def _as_peer(self, value: object) -> int:
        if isinstance(value, int) and self._hands.has_been_linked(value):
            return value
        return conduct.as_validator(value, self.names)

    def _check_for_forgery(self, frame: Frame) -> None:
        for message in conduct.messages_in(frame):
            if message.validator not in self.team:
                try:
                    self._chain.verifier.check(message)
                except Rejected:
                    raise conduct.overreach("speak", message.validator, self.names) from None
